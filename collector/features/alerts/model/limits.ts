/** Strangers' text makes the alerts, so each of these is bounded. `docs/limits.md` says what happens beyond. */
export const alertLimits = {
  /** The handlers at which one cause of a rule gets an alert each: those named alike or of one tenant, and all. */
  handlersPerCauseInFamily: 5,
  handlersPerCause: 8,
  /** A rule's alerts for one handler, group, family or tenant: those that are open, and those that opened within `recentMs`. */
  perHandler: { maxOpen: 100, maxRecent: 25 },
  perRule: { maxOpen: 500, maxRecent: 60 },
  recentMs: 15 * 60_000,
  /** The handlers that an alert lists by name. */
  listedHandlers: 100,
  /** The names held in memory, over all alerts, to count each alert's handlers. */
  countedHandlers: 200_000,
  /** The handlers or protocols that one check of a measure can find past its threshold. */
  violations: 10_000,
  samples: 5,
  /** Finished deliveries that an alert keeps for each channel. */
  deliveries: 5,
  /** Closed alerts that wait for a channel, of the platform and of each tenant. */
  waitingAlerts: 2000,
  /** Occurrences held in memory; older ones are looked up. */
  rememberedOccurrences: 50_000,
  /** Threads watched for recovery. */
  watchedThreads: 20_000,
  watchedPerThread: 20,
  /** The problems that one alert waits for. */
  problems: 20,
  silences: 1000,
  /** A notification waits this long for its problem's count and sentence, and then goes without. */
  quoteMs: 2000,
  sendMs: 10_000,
}
