/**
 * What a thread's row says, given its reports. Raise it with any change to that, and a collector that starts on older rows
 * rebuilds them. `test/golden/` fails until you have.
 */
export const ROWS_VERSION = 5
