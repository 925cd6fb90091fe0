// Calls every route in the API's own description, with each of its parameters, as one tenant's reader.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { backends, type Backend } from '../store/backends.ts'
import { startCollector, temporaryFolder, type Collector } from '../support/collector.ts'
import { wireReport } from '../support/reports.ts'
import { markedFields, OFFER, REQUEST, threadsOfTenant, traceIdMarked } from './tenants.ts'

interface Parameter {
  name: string
  in: string
  required?: boolean
  schema: { enum?: string[] }
}
type Paths = Record<string, Record<string, { parameters?: Parameter[] }>>

const MARK = 'secret'
const BANK = `${MARK}-bank`
const HAS_MARK = new RegExp(`${MARK}|${traceIdMarked(MARK)}`, 'i')
const PLATFORM = 'the-read-token-of-the-platform'
const settings = {
  'stall-after': '1ms',
  alerts: { channels: [{ name: `${MARK}-channel`, type: 'webhook', url: 'http://127.0.0.1:9/', tenants: ['nobody'] }] },
  access: {
    grants: [
      { token: 'the-token-of-the-town', name: 'town', role: 'admin', tenants: ['town'] },
      { token: 'the-token-of-the-bank', name: `${MARK}-reader`, role: 'operator', tenants: [BANK] },
    ],
  },
}

/** What to try in a parameter, where a marked word will not do. One with a list of values gets each. */
const VALUES: [name: RegExp, values: string[]][] = [
  [/^(from|start|importedSince|position|minDurationMs|query\.start_time_min)$/, ['1']],
  [/^(to|end|endTs|lookback|query\.start_time_max)$/, ['4000000000000000']],
  [/limit|num_traces|search_depth/, ['3']],
  [/[dD]uration(_m..)?$/, ['5ms']],
  [/^(imported|fold|redact|linked)$/, ['true']],
  [/^status$/, ['error,stalled']],
  [/^result$/, ['failed']],
  [/^(tags|query\.attributes)$/, ['{"error":"true"}', `{"event":"ERR (${MARK}-text)"}`]],
  [/^tag$/, ['error:true', 'user=nobody', `user=${MARK}-user`]],
  [/[hH]andler$|service/, ['Issuer', 'relay', `${MARK}-agent`]],
  [/^(id|thread)$/, ['own-waiting', `${MARK}-failed`]],
  [/^tenant$/, [BANK]],
  [/^connection$/, [`${MARK}-connection_id`]],
  [/^release$/, [`${MARK}-release`]],
  [/^endpoint$/, [`https://${MARK}.example`]],
  [/^q$/, [MARK, `${MARK}-connection_id`, `${MARK}-record_id`, `${MARK}-user`, traceIdMarked(MARK)]],
]

/** These get each of their values on every route and store. */
const NAMING = /^(id|tag|connection|tenant|redact)$/

describe.each(backends)('%s', (name, open) => {
  let backend: Backend
  let collector: Collector
  let paths: Paths
  /** Ids for the routes that take one, by a word in the route. */
  const ids: Record<string, string[]> = { threads: ['own-waiting', `${MARK}-failed`, 'shared'] }

  function ask(who: string, path: string, init: RequestInit = {}): Promise<Response> {
    const headers = { authorization: `Bearer the-token-of-the-${who}`, 'content-type': 'application/json' }
    return fetch(collector.url + path, { ...init, headers })
  }
  const read = async (who: string, path: string) => (await ask(who, path)).json()

  function requestsFor(route: string, parameters: Parameter[] = []): string[] {
    const valuesOf = ({ name, schema }: Parameter): string[] =>
      VALUES.find(([pattern]) => pattern.test(name))?.[1] ?? schema.enum ?? [MARK]
    const inPath = parameters.find((parameter) => parameter.in === 'path')
    const known = Object.entries(ids).find(([word]) => route.replace('traces', 'threads').includes(`${word}/{id}`))?.[1]
    const [first, ...others] = inPath
      ? (known ?? valuesOf(inPath)).map((value) => route.replace(/\{\w+\}/, value))
      : [route]
    // Jaeger's names in camel case are only other spellings.
    const inQuery = parameters.filter((one) => one.in === 'query' && !/^query\..*[A-Z]/.test(one.name))
    const needed = inQuery.flatMap((one) => (one.required ? [[one.name, valuesOf(one)[0]!]] : []))
    // Each request costs ClickHouse several plans. So other filters get only their last value on the second store, and on
    // the routes that share the list's code.
    const isThorough = name === backends[0]![0] && !/export|csv|histogram/.test(route)
    const queries = inQuery.flatMap((one) =>
      valuesOf(one)
        .slice(isThorough || NAMING.test(one.name) ? 0 : -1)
        .map((value) => ({ [one.name]: value })),
    )
    return [
      ...others,
      ...[{}, ...queries].map(
        (query) => `${first}?${new URLSearchParams({ ...Object.fromEntries(needed), ...query })}`,
      ),
    ]
  }

  /** Every answer, without the present time and without the words of the request, which an error may repeat. */
  async function readEverything(): Promise<Map<string, string>> {
    const routes = Object.entries(paths).filter(([route, { get }]) => get && !/live|openapi|readyz/.test(route))
    const requests = routes.flatMap(([route, { get }]) => requestsFor(route, get!.parameters))
    const answers = new Map<string, string>()
    async function readNext(): Promise<void> {
      for (let path; (path = requests.shift());) {
        const response = await ask('town', path)
        const text = (await response.text())
          .replace(/has the id \\"secret-failed\\"/, '')
          .replace(/"(from|to|bucketMs|trend|at)":("[^"]*"|\d+|\[[\d,]*\])/g, (whole, name) =>
            /histogram|problems|agent/.test(path!) || name === 'bucketMs' ? '' : whole,
          )
        expect(response.status, `${path}: ${text}`).toBeLessThan(500)
        answers.set(path, `${response.status} ${text}`)
      }
    }
    await Promise.all([readNext(), readNext()])
    return answers
  }

  async function store(reports: object[], who: string, alerts: number): Promise<void> {
    await collector.post(reports)
    await collector.settle()
    await expect.poll(async () => (await read(who, '/api/alerts/count')).firing).toBe(alerts)
  }

  beforeAll(async () => {
    const file = join(temporaryFolder(), 'didtrace.yaml')
    writeFileSync(file, JSON.stringify(settings))
    backend = await open()
    collector = await startCollector({ args: [...backend.newStore(), '--config', file], readToken: PLATFORM })
    ;({ paths } = await collector.get('/api/openapi.json'))
  })
  afterAll(async () => {
    await collector.stop()
    await backend.close()
  })

  it("gives the same answers with and without another tenant's threads, alerts, silences and resolutions", async () => {
    await store(threadsOfTenant('town', 'Issuer', 'own', markedFields(MARK)), 'town', 3)
    const { alerts } = await read('town', '/api/alerts')
    ids.alerts = [alerts[0].id]
    ids.problems = alerts.map(({ problemId }: Record<string, string>) => problemId)
    const before = await readEverything()
    expect(before.size).toBeGreaterThan(200)
    expect(before.get('/api/stats?')).toContain('"threads":6')
    expect([...before].filter(([, answer]) => HAS_MARK.test(answer))).toEqual([])
    for (const path of ['/metrics?', '/api/rejections?', '/api/audit?']) expect(before.get(path)).toMatch(/^403/)

    const live = (await ask('town', '/api/live')).body!.pipeThrough(new TextDecoderStream()).getReader()
    const ofPlatform = threadsOfTenant('', `${MARK}-agent`, `${MARK}-old`)
    await store([...threadsOfTenant(BANK, 'Issuer', MARK), ...ofPlatform], 'bank', 3)
    const theirs = (await read('bank', '/api/alerts')).alerts
    const silence = await (await ask('bank', '/api/silences', { method: 'POST', body: '{"duration":"1h"}' })).json()
    for (const { problemId } of theirs) await ask('bank', `/api/problems/${problemId}/resolution`, { method: 'POST' })
    const after = await readEverything()
    for (const [path, answer] of before) expect.soft(after.get(path), path).toBe(answer)

    const { id, problemId } = theirs.find(({ cause }: Record<string, string>) => cause === `${MARK}-text`)
    const targets: Record<string, string> = { alerts: id, problems: problemId, silences: silence.id }
    for (const [route, methods] of Object.entries(paths).filter(([route]) => route.includes('{id}'))) {
      for (const method of Object.keys(methods)) {
        const path = route.replace('{id}', targets[route.split('/')[2]!] ?? `${MARK}-failed`)
        expect((await ask('town', path, { method: method.toUpperCase() })).status, `${method} ${path}`).toBe(404)
      }
    }

    await collector.post(wireReport('own-latest.0', 'Issuer', { tenant: 'town' }))
    let events = ''
    while (!events.includes('own-latest')) events += (await live.read()).value
    await live.cancel()
    expect(events).not.toMatch(HAS_MARK)
  })

  it("shows another tenant's hops in a shared thread, and nothing else of theirs", async () => {
    const bank = { ...markedFields(MARK), tenant: BANK, thread: 'shared' }
    const event = { ...bank, handler: 'Holder', thread_id: 'shared', queue_id: undefined }
    await store(
      [
        wireReport('shared.0', 'Issuer', { type: OFFER, tenant: 'town', connection_id: 'own-connection' }),
        wireReport('shared', 'Holder', { ...bank, type: OFFER, atMs: 20, outcome: `OK (${MARK}-text)` }),
        wireReport('shared-reply.0', 'Holder', { ...bank, type: REQUEST, atMs: 30, outcome: `ERR (${MARK}-text)` }),
        { ...event, outcome: `ERR (${MARK}-hook)`, webhook_topic: `${MARK}-topic` },
        { ...event, outcome: `OK (record is ${MARK}-state)` },
      ],
      'town',
      4,
    )
    const page = await read('town', '/api/threads/shared')
    expect(page).toMatchObject({
      status: 'error',
      tenants: ['town'],
      connectionIds: ['own-connection'],
      reportCount: 3,
    })
    expect(page.messages[1].hops[0]).toMatchObject({ handler: 'Holder', outcome: 'ERR', reports: [{ text: 'ERR' }] })
    expect(page).toMatchObject((await read('town', '/api/threads?id=shared')).threads[0])
    ids.problems!.push(page.problem.causeId)

    for (const [path, answer] of await readEverything()) {
      expect.soft(answer, path).not.toMatch(HAS_MARK)
      if (HAS_MARK.test(path.split('?')[1] ?? '') && /^\/api\/threads(\.csv)?\?|traces\?/.test(path))
        expect.soft(answer, path).not.toContain('shared')
    }
  })
})
