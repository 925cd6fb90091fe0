const MiB = 2 ** 20

/** Every fixed limit. `docs/limits.md` explains them. */
export const limits = {
  /** One request to ingest, before and after gunzip. */
  bodyBytes: 16 * MiB,
  /** All the bodies being read at one moment. */
  allBodiesBytes: 128 * MiB,
  /** One report's JSON text, in characters. */
  reportLength: 256 * 1024,
  /** An id, handler or type, in characters. */
  fieldLength: 2048,
  /** Levels of objects and arrays in one report. */
  nesting: 64,
  /** The reports that one thread is reconstructed from, and their text; the rest are counted and kept. */
  threadReports: 20_000,
  threadBytes: 64 * MiB,
  childIds: 1000,
  /** Connection ids, record ids, trace ids and tags that one thread is found by, of each. */
  labels: 200,
  querySeconds: 20,
  queryBytes: 512 * MiB,
  /** The body of a request to the API, other than a file to import. */
  apiBodyBytes: 64 * 1024,
  concurrentReads: 200,
  liveClients: 100,
  /** A request's URL and headers. One id takes up to 18 KiB once it is percent-encoded, and a URL may hold several. */
  headerBytes: 128 * 1024,
  headersMs: 10_000,
  /** The timeout for a request's body to arrive. */
  bodyMs: 30_000,
  /** How long shutdown goes on storing the journal, without `--drain-timeout`. */
  drainMs: 5000,
}
