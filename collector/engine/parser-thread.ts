import { once } from 'node:events'
import { join } from 'node:path'
import { Worker } from 'node:worker_threads'
import type { Config } from '../base/config/config.ts'
import { packageRoot } from '../base/package-root.ts'
import type { ParsedBatch, ParseRequest } from '../threads/filing/parse-batch.ts'

/** Runs `parseBatch` on a thread of its own, which starts with the first batch and ends with the engine thread. */
export class ParserThread {
  readonly #protocols: Config['protocols']
  #worker: Worker | undefined

  constructor(protocols: Config['protocols']) {
    this.#protocols = protocols
  }

  /** Takes one batch at a time. If that fails, the next call starts a new thread. */
  async parse(request: ParseRequest): Promise<ParsedBatch> {
    const worker = (this.#worker ??= this.#start())
    worker.postMessage(request)
    const [parsed] = (await once(worker, 'message')) as [ParsedBatch]
    return parsed
  }

  #start(): Worker {
    const options = { workerData: this.#protocols, resourceLimits: { maxYoungGenerationSizeMb: 16 } }
    const worker = new Worker(join(packageRoot, 'dist', 'parser.js'), options)
    return worker.on('error', () => (this.#worker = undefined))
  }
}
