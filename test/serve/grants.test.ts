import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { startCollector, temporaryFolder, type Collector } from '../support/collector.ts'
import { runCommand } from '../support/command.ts'
import { wireReport } from '../support/reports.ts'

const SECRET = 'the-proxy-secret'
const READ = 'the-read-token-of-the-platform'
const file = join(temporaryFolder(), 'didtrace.yaml')
const grants = [
  { group: 'platform', role: 'admin' },
  { group: 'on-call', role: 'operator' },
  { group: 'hôtel', role: 'viewer' },
  { user: 'desk', role: 'viewer' },
  { token: 'short', name: 'grafana', role: 'viewer' },
  { group: 'town', role: 'operator', tenants: ['town'] },
  { group: 'bank', role: 'viewer', tenants: ['bank'] },
  { group: 'port', role: 'operator', tenants: ['port'] },
]
function configure(changes: object = {}): void {
  const ingest = [{ token: 'towns-token', tenant: 'town' }]
  writeFileSync(file, JSON.stringify({ access: { proxy: { secret: SECRET }, grants, ingest, ...changes } }))
}

let collector: Collector
beforeAll(async () => {
  configure()
  collector = await startCollector({ args: ['--config', file, '--read-token', READ], readToken: READ })
})
afterAll(() => collector.stop())

type Who = Record<string, string>
const person = (user: string, groups = '', secret = SECRET): Who => ({
  'x-didtrace-proxy-secret': secret,
  'x-forwarded-user': user,
  'x-forwarded-groups': Buffer.from(groups).toString('latin1'),
})
const bearer = (token: string): Who => ({ authorization: `Bearer ${token}` })
const [admin, operator, viewer] = [person('root', 'staff,platform'), person('pager', 'staff|on-call'), person('desk')]

function ask(who: Who, request: string, body?: object): Promise<Response> {
  const [method, path] = request.split(' ') as [string, string]
  const headers = { ...who, 'content-type': 'application/json' }
  return fetch(collector.url + path, { method, headers, body: body ? JSON.stringify(body) : null })
}
async function statusOf(who: Who, request: string): Promise<number> {
  const response = await ask(who, request)
  await response.body?.cancel()
  return response.status
}
const audit = async (query = ''): Promise<string[]> =>
  (await collector.get(`/api/audit?limit=1000&${query}`)).entries
    .map(({ user, action, target }: Who) => `${user} ${action} ${target}`)
    .reverse()

it.each([
  ['nobody', {}, 401],
  ['headers with no secret', person('root', 'platform', ''), 401],
  ['headers with a wrong secret', person('root', 'platform', 'guess'), 401],
  ['the secret with no user', person('', 'platform'), 401],
  ['the secret as a token', bearer(SECRET), 401],
  ['an ingest token', bearer('towns-token'), 401],
  ['a person with no grant', person('visitor', 'platform-2,desk'), 403],
  ['a user', viewer, 200],
  ['a group in UTF-8', person('porter', 'a, hôtel'), 200],
  ['a named token', bearer('short'), 200],
  ['a token on a route that skips the sign-in', { ...person(''), ...bearer('short') }, 200],
  ['the read token', bearer(READ), 200],
])('answers %s with its status', async (_, who, status) => expect(await statusOf(who, 'GET /api/threads')).toBe(status))

it('needs a grant for every route, an operator for every change, and an admin for the audit log', async () => {
  const { paths } = await collector.get<{ paths: Record<string, object> }>('/api/openapi.json')
  const requests = Object.entries(paths)
    .filter(([path]) => /^\/(api|jaeger|metrics)/.test(path) && path !== '/api/session')
    .flatMap(([path, methods]) =>
      Object.keys(methods).map((one) => `${one.toUpperCase()} ${path.replace(/\{\w+\}/g, 'x')}`),
    )
  expect(requests).toContain('POST /api/problems/x/resolution')
  for (const request of [...requests, 'GET /api/%61udit']) {
    const isAudit = request.endsWith('udit')
    const readers = [person('visitor'), viewer, operator, admin]
    const refused = await Promise.all(readers.map(async (who) => (await statusOf(who, request)) === 403))
    expect(refused, request).toEqual([true, isAudit || !request.startsWith('GET'), isAudit, false])
  }
  expect(await (await ask(person('visitor'), 'GET /api/session')).json()).toMatchObject({
    signedIn: false,
    user: 'visitor',
  })
})

it('makes what is posted with a bound token its tenant’s, whatever it claims', async () => {
  const claims = [wireReport('plain', 'a'), { ...wireReport('claims', 'a'), tenant: 'bank' }]
  expect((await ask({}, 'POST /', claims)).status).toBe(401)
  expect((await ask({}, 'POST /t/towns-token/acapy.events', claims)).status).toBe(202)
  await collector.settle()
  expect((await collector.get('/api/threads?tenant=town')).threads).toHaveLength(2)
  expect(await (await ask(admin, 'GET /api/export')).text()).not.toContain('bank')
})

it('gives a person each role for its own tenants, and makes their import that tenant’s', async () => {
  const [clerk, auditor] = [person('clerk', 'town,bank'), person('auditor', 'town,port')]
  const session = async (query = '') => (await ask(clerk, `GET /api/session${query}`)).json()
  expect(await session()).toMatchObject({ role: 'viewer', tenants: ['bank', 'town'] })
  expect(await session('?tenant=town')).toMatchObject({ role: 'operator' })

  const log = { ...wireReport('imported', 'a'), tenant: 'bank' }
  expect((await ask(clerk, 'POST /api/import?tenant=bank', log)).status).toBe(403)
  expect((await ask(auditor, 'POST /api/import', log)).status).toBe(400)
  expect((await ask(clerk, 'POST /api/import', log)).status).toBe(200)
  await collector.settle()
  expect((await collector.get('/api/threads/imported')).tenants).toEqual(['town'])
})

it('logs who did what, keeps that over kill -9, and drops a forgotten id from it', async () => {
  const failed = { ...wireReport('thread-471', 'a', { outcome: 'ERR (no)' }), connection_id: 'person-471' }
  await ask(bearer('towns-token'), 'POST /', failed)
  await expect.poll(async () => (await collector.get('/api/alerts')).alerts).toHaveLength(1)
  const [{ id, problemId }] = (await collector.get('/api/alerts')).alerts
  const from = `from=${Date.now()}`

  for (const path of [
    'threads/thread-471',
    'threads/thread-471/reports',
    'threads',
    'threads?q=person-471',
    'export?id=thread-471',
  ])
    await statusOf(viewer, `GET /api/${path}`)
  await statusOf(viewer, `POST /api/alerts/${id}/acknowledgement`)
  await statusOf(operator, `POST /api/alerts/${id}/acknowledgement`)
  const silence = await (
    await ask({ ...operator, 'x-didtrace-reader': 'someone' }, 'POST /api/silences', { duration: '1h' })
  ).json()
  const problem = await (await ask(operator, `POST /api/problems/${problemId}/resolution`)).json()
  expect([silence.author, problem.resolvedBy]).toEqual(['pager', 'pager'])

  collector = await collector.restart('SIGKILL')
  const deeds = [
    `desk refused POST /api/alerts/${id}/acknowledgement`,
    `pager acknowledge ${id}`,
    `pager silence ${silence.id}`,
    `pager resolve ${problemId}`,
  ]
  const reads = ['desk open-thread thread-471', 'desk search q=person-471', 'desk export id=thread-471']
  expect(await audit(from)).toEqual([...reads, ...deeds])
  const { next } = await collector.get(`/api/audit?limit=6&${from}`)
  expect(await audit(`${from}&cursor=${next}`)).toEqual(reads.slice(0, 1))

  expect(await runCommand(['forget', '--connection', 'person-471', '--data', collector.data])).toMatchObject({
    code: 0,
  })
  const blanked = reads.map((read) => read.replace(/\S+$/, '(forgotten)'))
  expect(await audit(from)).toEqual([...blanked, ...deeds, expect.stringMatching(/ forget connection$/)])
})

it('ends the live stream of a reader who loses their grant or a tenant on SIGHUP, and no other', async () => {
  const listen = async (who: Who) => (await ask(who, 'GET /api/live')).body!.getReader()
  const [lost, narrowed, kept] = [
    await listen(viewer),
    await listen(person('clerk', 'town,bank')),
    await listen(operator),
  ]
  await Promise.all([lost.read(), narrowed.read(), kept.read()])
  configure({ grants: [...grants.slice(0, 2), grants[5]] })
  collector.process.kill('SIGHUP')
  await Promise.all([lost, narrowed].map((stream) => expect(stream.read()).rejects.toThrow()))
  expect([await statusOf(viewer, 'GET /api/threads'), await statusOf(bearer('short'), 'GET /api/threads')]).toEqual([
    403, 401,
  ])

  await expect.poll(() => collector.output()).toContain('Reloaded')
  await ask(bearer('towns-token'), 'POST /', wireReport('news', 'a'))
  expect(Buffer.from((await kept.read()).value!).toString()).toContain('news')
  await kept.cancel()
})

it.each([
  [{ proxy: { secret: '' } }, 'access.proxy.secret: must not be empty'],
  [{ proxy: undefined }, 'needs access.proxy'],
  [{ grants: [{ group: 'town', role: 'viewer', tenants: [] }] }, 'expected at least one tenant'],
  [{ ingest: [{ token: 'short', tenant: 'town' }] }, 'must differ'],
])('does not start with %j', async (changes, cause) => {
  configure(changes)
  const started = await runCommand(['serve', '--config', file, '--data', temporaryFolder()])
  expect(started).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) })
})
