import { once } from 'node:events'
import { join } from 'node:path'
import { setFlagsFromString } from 'node:v8'
import { Worker } from 'node:worker_threads'
import type { Logger } from 'pino'
import type { Config } from '../../base/config/config.ts'
import type { EngineAddress } from '../../base/engine/folder-lock.ts'
import type { WorkerData, WorkerMessage } from '../../base/engine/messages.ts'
import { checkProcessor } from '../../base/engine/processor.ts'
import { detachStandardInput } from '../../base/engine/standard-input.ts'
import { UserError } from '../../base/errors.ts'
import { packageRoot } from '../../base/package-root.ts'
import { JournalProgress } from '../../journal/progress.ts'
import { journalFolder } from '../../journal/segments.ts'
import { JournalWriter } from '../../journal/writer.ts'
import { EngineClient } from './engine-client.ts'

export interface RunningEngine {
  journal: JournalWriter
  progress: JournalProgress
  client: EngineClient
  stop(): Promise<void>
}

/** Takes the data folder, starts the engine thread on it, and opens the journal that feeds it. */
export async function startEngine(config: Config, log: Logger, { isMaintenance = false } = {}): Promise<RunningEngine> {
  if (!config['clickhouse-url']) {
    checkProcessor()
    detachStandardInput()
    // Node unloads a thread's native modules before the thread ends, and chDB's thread-local destructors then crash the
    // process. Loading it here too keeps it mapped. If it cannot be loaded, the engine thread says so.
    await import('chdb').catch(() => {})
  }
  const progress = new JournalProgress()
  const workerData: WorkerData = { config, progressMemory: progress.memory, isMaintenance }
  // Left to itself, V8 either marks the whole heap after every batch or lets it grow fourfold in between.
  setFlagsFromString('--heap-growing-percent=60')
  const resourceLimits = { maxYoungGenerationSizeMb: 32 }
  const worker = new Worker(join(packageRoot, 'dist', 'engine.js'), { workerData, resourceLimits })
  const exited = new Promise((resolve) => worker.on('exit', resolve))

  async function answer(): Promise<WorkerMessage> {
    const [message] = (await once(worker, 'message')) as [WorkerMessage]
    if (!('refused' in message)) return message
    await exited
    throw new UserError(message.refused)
  }
  const ask = (): Promise<WorkerMessage> => {
    worker.postMessage(null)
    return answer()
  }

  const { opened } = (await answer()) as { opened: EngineAddress }
  const journal = new JournalWriter({
    folder: journalFolder(config.data),
    progress,
    fsync: config.fsync,
    maxBytes: config['journal-size'],
    log,
  })
  await ask()
  worker.on('error', (error) => {
    log.fatal({ err: error }, 'The engine thread failed; the journal keeps what was accepted')
    process.exit(1)
  })

  const client = new EngineClient(opened)
  return {
    journal,
    progress,
    client,
    async stop() {
      await journal.close()
      client.close()
      await ask()
      await exited
    },
  }
}
