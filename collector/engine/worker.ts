// The engine thread. Storing and assembling run here so that they never delay an answer to an agent.
import { randomBytes, timingSafeEqual } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { parentPort, workerData, type MessagePort } from 'node:worker_threads'
import { getRequestListener } from '@hono/node-server'
import { systemClock } from '../base/clock.ts'
import { lockFolder } from '../base/engine/folder-lock.ts'
import { SECRET_HEADER, type WorkerData, type WorkerMessage } from '../base/engine/messages.ts'
import { UserError } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { createLog } from '../base/log.ts'
import { storeName } from '../clickhouse/connect.ts'
import { connectStore } from '../clickhouse/store.ts'
import { JournalProgress } from '../journal/progress.ts'
import { journalFolder, listSegments } from '../journal/segments.ts'
import { Engine } from './engine.ts'
import { createEngineApp } from './engine-app.ts'
import { ParserThread } from './parser-thread.ts'

// A server that is down or slow at start must not keep agents from posting.
const SERVER_WAIT_MS = 5000

async function run(parent: MessagePort, { config, progressMemory, isMaintenance }: WorkerData): Promise<void> {
  const tell = (message: WorkerMessage): Promise<unknown> => {
    parent.postMessage(message)
    return once(parent, 'message')
  }
  const log = createLog(config['log-level'])
  const clock = systemClock
  const isServer = config['clickhouse-url'] !== undefined
  const unlessSlow = (work: Promise<unknown>): Promise<unknown> =>
    isServer ? Promise.race([work, sleep(SERVER_WAIT_MS)]) : work

  // Room for the longest URL that the HTTP thread takes, and the headers that it adds.
  const server = createServer({ keepAliveTimeout: 0, maxHeaderSize: 2 * limits.headerBytes }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const address = {
    store: storeName(config['clickhouse-url']),
    pid: process.pid,
    port: (server.address() as AddressInfo).port,
    secret: randomBytes(24).toString('hex'),
  }
  const unlock = await lockFolder(config.data, address)
  try {
    listSegments(journalFolder(config.data))
    const store = await connectStore(config, clock, {
      mustExist: isMaintenance,
      warn: (sentence) => log.warn(sentence),
    })
    try {
      let isReachable = true
      await unlessSlow(store.prepare()).catch((error: unknown) => {
        if (error instanceof UserError || !isServer) throw error
        isReachable = false
      })
      await tell({ opened: address })

      const parser = new ParserThread(config.protocols)
      const engine = new Engine({
        config,
        log,
        clock,
        store,
        progress: new JournalProgress(progressMemory),
        isMaintenance,
        parse: (request) => parser.parse(request),
      })
      const listener = getRequestListener(createEngineApp(engine, log).fetch)
      server.on('request', (request, response) => {
        const given = Buffer.from(String(request.headers[SECRET_HEADER]))
        const isOurs = given.length === address.secret.length && timingSafeEqual(given, Buffer.from(address.secret))
        if (isOurs) void listener(request, response)
        else response.writeHead(403).end()
      })
      const started = engine.start()
      if (isReachable) await Promise.race([started, sleep(SERVER_WAIT_MS)])
      await tell({ started: true })

      server.close().closeAllConnections()
      await engine.stop()
    } finally {
      await store.close()
    }
  } finally {
    unlock()
  }
}

if (parentPort) {
  const parent = parentPort
  await run(parent, workerData as WorkerData).then(
    () => parent.postMessage({ stopped: true } satisfies WorkerMessage),
    (error: unknown) => {
      if (!(error instanceof UserError)) throw error
      parent.postMessage({ refused: error.message } satisfies WorkerMessage)
    },
  )
  process.exit()
}
