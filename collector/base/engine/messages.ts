import type { Config } from '../config/config.ts'
import type { EngineAddress } from './folder-lock.ts'

// What the HTTP thread and the engine thread say to each other.

/** Carries the secret of an `EngineAddress` in each request to the engine's private port. */
export const SECRET_HEADER = 'x-didtrace-engine'

export interface WorkerData {
  config: Config
  progressMemory: SharedArrayBuffer
  isMaintenance: boolean
}

/** The engine thread answers its start with `opened`, the first message with `started`, and the second with `stopped`. */
export type WorkerMessage = { opened: EngineAddress } | { started: true } | { stopped: true } | { refused: string }

export interface Health {
  error: string | undefined
  warnings: string[]
}
