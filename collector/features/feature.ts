import type { Logger } from 'pino'
import type { Registry } from 'prom-client'
import type { Api } from '../base/api.ts'
import type { Config } from '../base/config/config.ts'
import type { Store } from '../clickhouse/store.ts'
import type { AssembledThread } from '../threads/assemble/assemble-tree.ts'
import type { ThreadReader } from '../threads/read/thread-reader.ts'

export interface FeatureContext {
  config: Config
  log: Logger
  metrics: Registry
  store: Store
  threads: ThreadReader
}

/** Something that follows the assembler, answers requests, or both. It runs on the engine thread. */
export interface Feature {
  routes?: Api
  /** Starts the work that only one collector on a store may do. It is called again if it fails. */
  lead?(): Promise<void>
  /** Ends that work, when another collector takes over or this one shuts down. */
  resign?(): Promise<void>
  /**
   * Called while leading, after new reports have changed these threads' rows; never for a rebuild. The reports stay in
   * the journal until it resolves, so after a failure or a crash the same threads come again.
   */
  onAssembled?(threads: AssembledThread[]): Promise<void>
  /** Removes what it holds on a thread (given by all of its ids), or from a handler. */
  forget?(subject: { threadIds: string[] } | { handler: string }): Promise<void>
  /** Removes what has passed retention. Called about once a minute while leading. */
  expire?(beforeMs: number): Promise<void>
  /** Sentences for `/readyz` and the dashboard. */
  warnings?(): string[]
}
