// Two cranes' variables, served by node-opcua, whose writes can be made to half succeed.
//
// Usage: node opcua_plc.js PORT FOLDER URI URI. Each line on standard input is "FAULT NAME", and
// is answered with all values. The fault holds for that variable until the next such line. A
// line that is a JSON object sets those variables of the first crane instead.
//
// CLOCK_BEHIND_MS sets this PLC's clock back, and TOKEN_MS is how long a channel's token lasts.

const Now = Date;
const behind = Number(process.env.CLOCK_BEHIND_MS ?? 0);
if (behind) {
  globalThis.Date = class extends Now {
    constructor(...given) { super(...(given.length ? given : [Now.now() - behind])); }
    static now() { return Now.now() - behind; }
    static [Symbol.hasInstance](other) { return other instanceof Now; }
  };
}

const { createInterface } = require("node:readline");
const {
  DataType, DataValue, MessageSecurityMode, OPCUACertificateManager, OPCUAServer, SecurityPolicy, StatusCodes,
  VariantArrayType,
} = require("node-opcua");

const [port, folder, ...uris] = process.argv.slice(2);
const TYPES = {
  ...{ Cart: "Int16", Rope: "UInt16", Angle: "Int16", Status: "UInt16" },
  ...{ CartSpeed: "Int16", HoistSpeed: "Int16", Heartbeat: "UInt16" },
  ...{ cart: "Int32", Gantry: "Int32", rope: "Int32", Clock: "Int64", Buttons: "UInt16" },
  ...{ CartStick: "Int16", GantryStick: "Int16", RopeStick: "Int16" },
  ...{ CartTarget: "Int32", GantryTarget: "Int32", RopeTarget: "Int32" },
  ...{ CartPercent: "UInt16", GantryPercent: "UInt16", HoistPercent: "UInt16" },
  ...{ Directions: "UInt16", Lamps: "UInt16" },
};
const variant = (type, value) =>
  type === "Int64"
    ? { dataType: DataType.Int64, arrayType: VariantArrayType.Scalar, value: [Math.floor(value / 2 ** 32), value % 2 ** 32] }
    : { dataType: DataType[type], value };
const CODES = {
  refused: StatusCodes.BadNotWritable,
  clamped: StatusCodes.GoodClamped,
  pending: StatusCodes.GoodCompletesAsynchronously,
  ignored: StatusCodes.Good,
};
const memory = {};
let [fault, faulty] = ["none", ""];

function addCrane(addressSpace, uri) {
  const namespace = addressSpace.registerNamespace(uri);
  const values = (memory[uri] = { Rope: 9000, Status: 1 });
  for (const [name, type] of Object.entries(TYPES)) {
    values[name] ??= 0;
    namespace.addVariable({
      ...{ organizedBy: addressSpace.rootFolder.objects, nodeId: `s=${name}`, browseName: name },
      ...{ dataType: type, minimumSamplingInterval: 0 },
      value: {
        timestamped_get: () => new DataValue({ value: variant(type, values[name]) }),
        timestamped_set({ value }, done) {
          const isFaulty = name === faulty && fault !== "none";
          if (!isFaulty) values[name] = value.value;
          if (!(isFaulty && fault === "silent")) done(null, isFaulty ? CODES[fault] : StatusCodes.Good);
        },
      },
    });
  }
}

async function main() {
  const manager = (name) => new OPCUACertificateManager({ rootFolder: `${folder}/${name}` });
  const server = new OPCUAServer({
    ...{ port: Number(port), host: "127.0.0.1", hostname: "127.0.0.1" },
    ...{ securityModes: [MessageSecurityMode.None], securityPolicies: [SecurityPolicy.None] },
    defaultSecureTokenLifetime: Number(process.env.TOKEN_MS ?? 600_000),
    ...{ serverCertificateManager: manager("server"), userCertificateManager: manager("users") },
  });
  await server.initialize();
  for (const uri of uris) addCrane(server.engine.addressSpace, uri);
  await server.start();
  for await (const line of createInterface({ input: process.stdin })) {
    if (line.startsWith("{")) Object.assign(memory[uris[0]], JSON.parse(line));
    else if (line) [fault, faulty] = line.split(" ");
    console.log(JSON.stringify(memory));
  }
  process.exit(0);
}

main();
