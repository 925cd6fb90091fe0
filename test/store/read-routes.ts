import { expect } from 'vitest'
import { traceIdOf } from '../../collector/threads/spans/span.ts'
import type { Collector } from '../support/collector.ts'
import { issuances } from '../support/issuances.ts'
import { wireReport } from '../support/reports.ts'

interface OpenApi {
  paths: Record<string, { get?: { parameters?: { name: string; in: string; required?: boolean }[] } }>
}

const [THREAD, HANDLER] = ['unreached', 'caller']
const LAST_DAY = '9999-12-31T00:00:00Z'
/** The widest window that each kind of route can be given. */
const BOUNDS: Record<string, string> = {
  from: '0',
  to: LAST_DAY,
  start: '1',
  end: String(Number.MAX_SAFE_INTEGER),
  endTs: String(Date.parse(LAST_DAY)),
  lookback: String(Date.parse(LAST_DAY)),
}

/** What shows that a route has found the reports. */
const SIGNS: [route: RegExp, sign: RegExp][] = [
  [/histogram/, /"error":[1-9]/],
  [/stats/, /"threads":[1-9]/],
  [/alerts\/count/, /:[1-9]/],
  [/endpoints/, /callee\.example/],
  [/protocols|results/, /issue-credential/],
  [/threads\.csv|history/, new RegExp(THREAD)],
  [/operations/, /offer-credential/],
  [/threads|routes|legs|agent|problems|alerts|export|services|trace|dependencies/, new RegExp(HANDLER)],
]

/** Posts a few threads, and reads every GET route in the API's own description, with no time bounds and with the widest. */
export async function expectEveryRouteToRead(collector: Collector): Promise<void> {
  const offer = { type: 'issue-credential/2.0/offer-credential', endpoint: 'https://callee.example' }
  await collector.post([
    ...issuances().map((report) =>
      JSON.parse(JSON.stringify(report).replace(/done-|failed|queued(?=[".])/g, 'read-$&')),
    ),
    wireReport(`${THREAD}.0`, HANDLER, { ...offer, tags: { user: 'callee' }, connection_id: 'to-callee' }),
    wireReport(`${THREAD}.1`, 'mediator', { atMs: 10 }),
    wireReport(`${THREAD}-again.0`, HANDLER, { ...offer, thread: THREAD, atMs: 20, outcome: 'ERR (refused)' }),
  ])
  await collector.settle()
  const alerts = async () => (await collector.get(`/api/alerts?handler=${HANDLER}`)).alerts
  await expect.poll(alerts).not.toEqual([])
  const [{ id: alertId, problemId }] = await alerts()

  const { paths } = await collector.get<OpenApi>('/api/openapi.json')
  const routes = Object.entries(paths).filter(([route, { get }]) => get && route !== '/api/live')
  for (const [sought] of SIGNS) expect(routes.map(([route]) => route)).toContainEqual(expect.stringMatching(sought))
  for (const [route, { get }] of routes) {
    const ids = { alerts: alertId, traces: traceIdOf(THREAD), problems: problemId }
    const id = Object.entries(ids).find(([part]) => route.includes(part))?.[1] ?? THREAD
    const valueOf = (name: string): string => (name === 'id' ? id : HANDLER)
    const inQuery = get?.parameters?.filter((parameter) => parameter.in === 'query') ?? []
    const needed = inQuery.flatMap(({ name, required }) => (required ? [[name, valueOf(name)]] : []))
    if (route === '/api/history') needed.push(['tag', 'user=callee'])
    const bounds = inQuery.flatMap(({ name }) => (BOUNDS[name] ? [[name, BOUNDS[name]]] : []))
    const [, sign = /./] = SIGNS.find(([sought]) => sought.test(route)) ?? []

    for (const query of bounds.length ? [needed, [...needed, ...bounds]] : [needed]) {
      const path = `${route.replace(/\{(\w+)\}/g, (_, name) => valueOf(name))}?${new URLSearchParams(query)}`
      const response = await fetch(collector.url + path)
      expect.soft([response.status, await response.text()], path).toEqual([200, expect.stringMatching(sign)])
    }
  }
}
