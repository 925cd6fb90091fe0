import type { Context } from 'hono'
import type { Logger } from 'pino'
import type { Registry } from 'prom-client'
import type { Api } from '../base/api.ts'
import type { Clock } from '../base/clock.ts'
import type { Config } from '../base/config/config.ts'
import type { Store } from '../clickhouse/store.ts'
import type { ForgetSubject } from '../threads/erase/plan.ts'
import { ThreadFeed } from '../threads/feed/feed.ts'
import type { ThreadReader } from '../threads/read/thread-reader.ts'

export interface FeatureContext {
  config: Config
  log: Logger
  clock: Clock
  metrics: Registry
  store: Store
}

/** Gives the routes the reader that a request is for. It is their only way to threads; other work reads through the feed. */
export function setThreads(c: Context, threads: ThreadReader): void {
  c.set('threads', threads)
}

export function threadsFor(c: Context): ThreadReader {
  return c.get('threads') as ThreadReader
}

/** Something that follows the feed of threads, answers requests, or both. It runs on the engine thread. */
export interface Feature {
  routes?: Api
  /** Starts the work that only one collector on a store may do. If it fails, `resign` is called, and then it again. */
  lead?(feed: ThreadFeed): Promise<void>
  /** Ends that work, when another collector takes over or this one shuts down. */
  resign?(): Promise<void>
  /** Called when the config has changed. The leader's features then resign, and lead again. */
  reload?(): void
  /** Removes all that it holds on a subject of `didtrace forget`. `names` are the ids that it went by. After a crash it is called again. */
  remove?(subject: ForgetSubject, names: string[]): Promise<void>
  /** Removes what has passed retention. Called about once a minute while leading. */
  expire?(beforeMs: number): Promise<void>
  /** Sentences for `/readyz` and the dashboard. */
  warnings?(): string[]
}
