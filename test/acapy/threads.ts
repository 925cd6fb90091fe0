import { expect, vi } from 'vitest'
import type { Message, Thread } from '../../collector/reconstruct/model/thread.ts'
import type { Collector } from '../support/collector.ts'
import type { Exchange } from './exchanges.ts'

/** The first run on a machine also makes the Python environment. */
export const SET_UP_LIMIT_MS = 500_000

/** Waits until the thread passes the check, since reports arrive after what they tell of. */
export function threadWhere(collector: Collector, id: string, check: (thread: Thread) => void): Promise<Thread> {
  return vi.waitFor(
    async () => {
      const thread = await collector.get<Thread>(`/api/threads/${encodeURIComponent(id)}`)
      check(thread)
      return thread
    },
    { timeout: 40_000, interval: 100 },
  )
}

/** Such as `X.0 faber OK, X.1 mediator OK, X alice OK`. */
export function routeOf({ hops }: Message): string {
  return hops
    .map((hop) => `X${hop.position === null ? '' : `.${hop.position}`} ${hop.handler} ${hop.outcome}`)
    .join(', ')
}

/** Each hop's outcomes, as typed. */
export function textsOf({ hops }: Message): string[][] {
  return hops.map((hop) => hop.reports.map((report) => report.text))
}

/** The route of a message that arrived, with these mediators before each recipient. */
export function routesVia(mediators: Record<string, string[]> = {}): (message: { from: string; to: string }) => string {
  return ({ from, to }) =>
    [`X.0 ${from} OK`, ...(mediators[to] ?? []).map((name, at) => `X.${at + 1} ${name} OK`), `X ${to} OK`].join(', ')
}

/** The thread has the exchange's messages in order, each with its whole route, and nothing is found wrong. */
export function expectSuccess(collector: Collector, exchange: Exchange, route = routesVia()): Promise<Thread> {
  return threadWhere(collector, exchange.threadId, (thread) => {
    expect(thread).toMatchObject({ id: exchange.threadId, protocol: { name: exchange.protocol } })
    expect(thread.messages).toMatchObject(exchange.messages)
    expect(thread.messages.map(routeOf)).toEqual(exchange.messages.map(route))
    expect([thread.status, ...thread.findings.map((finding) => finding.text)].join(' ')).toBe('ok')
  })
}
