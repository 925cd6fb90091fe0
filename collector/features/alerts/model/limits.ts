/** Strangers' text makes the groups, so each of these is bounded. `docs/alerts.md` says what happens beyond. */
export const alertLimits = {
  /** Alerts that one rule has open for one handler. */
  groupsPerHandler: 100,
  groupsPerRule: 500,
  samples: 5,
  /** Finished deliveries that an alert keeps for each channel. */
  deliveries: 5,
  /** Closed alerts that wait for a channel. */
  waitingAlerts: 2000,
  /** Occurrences held in memory; older ones are looked up. */
  rememberedOccurrences: 50_000,
  /** Threads watched for recovery. */
  watchedThreads: 20_000,
  watchedPerThread: 20,
  silences: 1000,
  sendMs: 10_000,
}
