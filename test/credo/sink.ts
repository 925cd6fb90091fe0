import { once } from 'node:events'
import { createServer, type IncomingHttpHeaders, type Server, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'
import type { TraceReport, TracerOptions } from '../../agent-plugin/node/src/index.ts'

export interface Sink {
  url: string
  requests: { path: string; headers: IncomingHttpHeaders; body: string; atMs: number }[]
  /** From every request, whatever its answer. */
  reports(): TraceReport[]
  /** Leave the response open to hang. */
  answer(response: ServerResponse): void
}

/** An RFC 0034 sink on loopback, for the length of one test. */
export async function startSink(server: Server = createServer(), scheme = 'http'): Promise<Sink> {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const sink: Sink = {
    url: `${scheme}://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests: [],
    reports: () => sink.requests.flatMap(({ body }) => JSON.parse(body) as TraceReport),
    answer: (response) => void response.writeHead(202).end(),
  }
  server.on('request', async (request, response) => {
    sink.requests.push({
      path: request.url ?? '',
      headers: request.headers,
      body: await text(request),
      atMs: Date.now(),
    })
    sink.answer(response)
  })
  onTestFinished(() => server.close().closeAllConnections())
  return sink
}

/** Options that collect the `log` target's reports, and the warnings. */
export function logged(): {
  options: Pick<TracerOptions, 'target' | 'logger'>
  reports: TraceReport[]
  warnings: string[]
} {
  const reports: TraceReport[] = []
  const warnings: string[] = []
  const logger = {
    info: (line: string) => void reports.push(JSON.parse(line.replace('didtrace ', '')) as TraceReport),
    warn: (line: string) => void warnings.push(line),
  }
  return { options: { target: 'log', logger }, reports, warnings }
}

/** A thread's outcomes in the order they were reported, each after its message's name. Work in hand is left out. */
export function storyOf(reports: TraceReport[], threadId: string): string[] {
  return reports
    .filter(({ thread_id, outcome }) => thread_id === threadId && !/^PEND \((sending|handling)/.test(outcome))
    .map(({ traced_type, outcome }) => [traced_type?.split('/').at(-1), outcome].filter(Boolean).join(' '))
}
