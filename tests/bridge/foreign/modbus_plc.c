/* A PLC's memory, served by libmodbus, whose writes can be made to half succeed.
 *
 * Usage: modbus_plc PORT. Each line on standard input is "FAULT REGISTER", and is answered with
 * the holding registers. The fault holds for that register until the next such line. A line of
 * "=REGISTER VALUE" pairs sets those instead.
 */
#include <modbus/modbus.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { REGISTERS = 32, FUNCTION = 7, ADDRESS = 8, COUNT = 10, VALUES = 13 };

static char fault[32] = "none";
static int faulty = -1;

static int is(const char *name) { return !strcmp(fault, name); }

static void obey(const modbus_mapping_t *memory) {
    char line[1024];
    if (!fgets(line, sizeof line, stdin)) exit(0);
    int place, value, length;
    if (*line != '=') sscanf(line, "%31s %d", fault, &faulty);
    for (char *at = line; sscanf(at, " =%d %d%n", &place, &value, &length) == 2; at += length)
        memory->tab_registers[place % REGISTERS] = value;
    for (int k = 0; k < REGISTERS; k++) printf("%d ", (int16_t)memory->tab_registers[k]);
    puts("");
    fflush(stdout);
}

/* False if the connection is to end. */
static int serve(modbus_t *context, modbus_mapping_t *memory) {
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    int length = modbus_receive(context, request);
    if (length <= 0) return 0;
    int first = MODBUS_GET_INT16_FROM_INT8(request, ADDRESS);
    int count = MODBUS_GET_INT16_FROM_INT8(request, COUNT);
    int touches = first <= faulty && faulty < first + count && first + count <= REGISTERS;
    int writes = request[FUNCTION] == MODBUS_FC_WRITE_MULTIPLE_REGISTERS;
    if (is("slow")) return usleep(50000), modbus_reply(context, request, length, memory) > 0;
    if (touches && !writes && is("unreadable"))
        return modbus_reply_exception(context, request, MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS) > 0;
    if (!(touches && writes) || is("none") || is("unreadable"))
        return modbus_reply(context, request, length, memory) > 0;

    /* All the other registers of the request are taken. */
    uint16_t before = memory->tab_registers[faulty];
    for (int k = 0; k < count; k++)
        memory->tab_registers[first + k] = MODBUS_GET_INT16_FROM_INT8(request, VALUES + 2 * k);
    memory->tab_registers[faulty] = before;
    if (is("hangs_up")) return 0;
    if (is("silent")) return 1;
    if (is("refused") || is("busy")) {
        int code = is("busy") ? MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY
                              : MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
        return modbus_reply_exception(context, request, code) > 0;
    }
    if (is("short")) request[COUNT + 1]--, request[VALUES - 1] -= 2;
    if (is("short") && count == 1) {
        uint8_t reply[] = {request[0], request[1], 0, 0, 0, 6, request[6], request[FUNCTION],
                           request[ADDRESS], request[ADDRESS + 1], 0, 0};
        return write(modbus_get_socket(context), reply, sizeof reply) > 0;
    }
    int sent = modbus_reply(context, request, length, memory);
    memory->tab_registers[faulty] = before; /* "ignored" is acknowledged like any other. */
    return sent > 0;
}

int main(int count, char **words) {
    modbus_t *context = modbus_new_tcp("127.0.0.1", count > 1 ? atoi(words[1]) : 0);
    modbus_mapping_t *memory = modbus_mapping_new(0, 0, REGISTERS, 0);
    int listener = modbus_tcp_listen(context, 1), client = -1;
    if (listener < 0) return 1;
    memory->tab_registers[1] = 9000; /* the rope */
    memory->tab_registers[3] = 1;    /* enabled */
    for (;;) {
        struct pollfd inputs[] = {{0, POLLIN, 0}, {client < 0 ? listener : client, POLLIN, 0}};
        poll(inputs, 2, -1);
        if (inputs[0].revents) obey(memory);
        else if (client < 0) client = modbus_tcp_accept(context, &listener);
        else if (!serve(context, memory)) close(client), client = -1;
    }
}
