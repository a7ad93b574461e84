(* The PLC's half of `fslp-rt bridge`, in IEC 61131-3 Structured Text. See docs/how-to/plc.md.

   Call FslpRtLink once in every scan, after the sensors have been read, and FslpRtDrive once for
   each axis. This is no safety function: limit switches and the emergency stop must act without it.
*)

FUNCTION_BLOCK FslpRtLink
VAR_INPUT
    Heartbeat : UINT;           (* written by the bridge *)
    SetpointsZero : BOOL;       (* every setpoint that the bridge has written is zero *)
    DrivesReady : BOOL;         (* all drives are on, with no fault and no emergency stop *)
    CycleMicroseconds : UDINT;  (* the time since the last call *)
    TimeoutMicroseconds : UDINT := 200000;
END_VAR
VAR_OUTPUT
    Follow : BOOL;              (* the drives may take the bridge's setpoints *)
    Enabled : BOOL;             (* for bridge.enabled *)
    Watchdog : BOOL;            (* for bridge.watchdog *)
    Clock : UDINT;              (* for bridge.clock, with type = "uint32" and scale = 1e-6 *)
END_VAR
VAR
    lastHeartbeat : UINT;
    silence : UDINT;            (* since the heartbeat last changed *)
    sound : UDINT;              (* since the drives were handed back *)
    hasRun : BOOL;
    isHeld : BOOL := TRUE;      (* a PLC that starts obeys nothing that is left in its memory *)
    beats : BOOL;
END_VAR

(* It wraps round at 2^32, whatever this PLC does on an overflow. *)
IF CycleMicroseconds > 4294967295 - Clock THEN
    Clock := CycleMicroseconds - (4294967295 - Clock) - 1;
ELSE
    Clock := Clock + CycleMicroseconds;
END_IF;

beats := hasRun AND Heartbeat <> lastHeartbeat;
lastHeartbeat := Heartbeat;
hasRun := TRUE;
IF beats THEN
    silence := 0;
ELSIF silence <= TimeoutMicroseconds THEN
    silence := silence + CycleMicroseconds;
END_IF;

(* A write that was held up on its way must not start the drives again, so they are handed back
   only with setpoints of zero. They then stay off for long enough that the bridge has seen it. *)
IF silence > TimeoutMicroseconds OR NOT DrivesReady THEN
    isHeld := TRUE;
ELSIF beats AND SetpointsZero THEN
    isHeld := FALSE;
END_IF;
IF isHeld OR (NOT Follow AND NOT SetpointsZero) THEN
    sound := 0;
ELSIF sound < TimeoutMicroseconds THEN
    sound := sound + CycleMicroseconds;
END_IF;

Follow := NOT isHeld AND sound >= TimeoutMicroseconds;
Enabled := Follow;
Watchdog := DrivesReady AND NOT Follow;

END_FUNCTION_BLOCK


(* For a drive with direction bits. One with a signed setpoint needs only SEL(Follow, 0, Setpoint). *)
FUNCTION_BLOCK FslpRtDrive
VAR_INPUT
    Follow : BOOL;              (* from FslpRtLink *)
    Positive : BOOL;            (* this and the next two are written by the bridge *)
    Negative : BOOL;
    Setpoint : UINT;
END_VAR
VAR_OUTPUT
    RunPositive : BOOL;
    RunNegative : BOOL;
    Speed : UINT;
END_VAR

RunPositive := Follow AND Positive AND NOT Negative;
RunNegative := Follow AND Negative AND NOT Positive;
IF RunPositive OR RunNegative THEN
    Speed := Setpoint;
ELSE
    Speed := 0;
END_IF;

END_FUNCTION_BLOCK
