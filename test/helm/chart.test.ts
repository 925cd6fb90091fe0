import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { afterEach, beforeEach, expect, it, onTestFinished } from 'vitest'
import { startClickHouseFront } from '../support/clickhouse-front.ts'
import { startCollector, temporaryFolder } from '../support/collector.ts'
import { copyEmptyStore } from '../support/empty-store.ts'
import { needs } from '../support/needs.ts'
import { wireReport } from '../support/reports.ts'
import { helm, mount, render, type Manifest } from './render.ts'

await needs(() =>
  helm(['version']).catch((cause: unknown) => {
    throw new Error('Cannot run helm. Install it (conda-forge: kubernetes-helm).', { cause })
  }),
)

let root: string
beforeEach(() => void (root = temporaryFolder()))
afterEach(() => rmSync(root, { recursive: true, force: true }))

const secret = (name: string, data: Record<string, string>) => ({
  kind: 'Secret',
  metadata: { name },
  data: Object.fromEntries(Object.entries(data).map(([key, text]) => [key, Buffer.from(text).toString('base64')])),
})
const containerOf = (manifests: Manifest[]) =>
  manifests.find(({ kind }) => kind === 'StatefulSet').spec.template.spec.containers[0]

/** Runs a pod's collector as rendered, but on a free port of loopback. */
async function startPod(manifests: Manifest[], name: string) {
  const { args, env } = mount(manifests, name, root)
  const collector = await startCollector({
    args: [...args.slice(1), '--host', '127.0.0.1'],
    env,
    data: env.DIDTRACE_DATA,
  })
  onTestFinished(() => collector.kill('SIGKILL'))
  const ask = (path: string, init: RequestInit = {}) =>
    fetch(collector.url + path, { headers: { authorization: `Bearer ${env.DIDTRACE_READ_TOKEN}` }, ...init })
  const post = (id: string) =>
    ask(`/t/${env.DIDTRACE_INGEST_TOKEN}/`, {
      method: 'POST',
      headers: {},
      body: JSON.stringify(wireReport(id, 'wallet-1')),
    })
  return { collector, ask, post }
}

it('runs one embedded collector that believes its sign-in proxy, and reloads a changed config', async () => {
  const values = {
    ingress: { read: { enabled: true, host: 'trace.example' }, ingest: { enabled: true, host: 'in.example' } },
    oauth2Proxy: { enabled: true, issuerUrl: 'https://id.example', existingSecret: 'sign-in' },
    config: { access: { grants: [{ group: 'helpdesk', role: 'viewer' }] } },
  }
  const proxySecret = secret('sign-in', { 'proxy-secret': 'the-secret-of-the-proxy' })
  const manifests = [...(await render(values)), proxySecret]
  const backends = manifests
    .filter(({ kind }) => kind === 'Ingress')
    .flatMap(({ spec }) =>
      spec.rules[0].http.paths.map(({ path, backend }: Manifest) => `${path} ${backend.service.name}`),
    )
  expect(backends).toEqual(['/t didtrace', '/v1/reports didtrace', '/ didtrace-sign-in'])

  copyEmptyStore(join(root, 'data'))
  const { ask, post } = await startPod(manifests, 'didtrace')
  expect((await post('first')).status).toBe(202)
  const headers = {
    'x-didtrace-proxy-secret': 'the-secret-of-the-proxy',
    'x-forwarded-user': 'a',
    'x-forwarded-groups': 'helpdesk',
  }
  const nodes = async () => (await (await ask('/api/routes', { headers })).json()).nodes
  await expect.poll(nodes).toMatchObject([{ handler: 'wallet-1' }])

  const changed = { ...values, config: { ...values.config, 'handler-groups': { wallets: 'wallet-*' } } }
  mount([...(await render(changed)), proxySecret], 'didtrace', root)
  await expect.poll(nodes).toMatchObject([{ handler: 'wallets' }])
})

it('keeps a collector ready while ClickHouse is away, and has it drain or say what is left when it stops', async () => {
  const front = await startClickHouseFront()
  onTestFinished(() => front.close())
  const url = new URL(front.newUrl())
  const clickhouse = {
    url: url.href.replace(`:${url.password}@`, ':$(CLICKHOUSE_PASSWORD)@'),
    passwordSecret: { name: 'db' },
  }
  const renderWith = async (terminationGracePeriodSeconds: number) => [
    ...(await render({ clickhouse, replicas: 3, terminationGracePeriodSeconds })),
    secret('db', { password: url.password }),
  ]
  const hurried = await renderWith(11)
  expect(hurried.filter(({ kind }) => kind === 'StatefulSet').map(({ spec }) => spec.replicas)).toEqual([1, 2])

  front.fault = 'down'
  const first = await startPod(hurried, 'didtrace-ingest')
  expect((await first.post('waiting')).status).toBe(202)
  expect((await first.ask('/readyz')).status).toBe(503)
  expect((await first.ask(containerOf(hurried).readinessProbe.httpGet.path)).status).toBe(200)
  await first.collector.kill()
  expect(first.collector.output()).toMatch(/"reports":1,.*Reports are left in the journal/)

  const { collector } = await startPod(await renderWith(130), 'didtrace-ingest')
  const stopped = collector.kill()
  await expect.poll(collector.output).toContain('Shutting down')
  front.fault = undefined
  await stopped
  expect(collector.output()).not.toContain('left in the journal')
  expect(await front.ask(url.href, 'SELECT count() FROM reports')).toBe('1')
})

it('leaves the user and the group to OpenShift, and refuses replicas of an embedded store', async () => {
  expect(JSON.stringify(await render({}))).toContain('fsGroup')
  expect(JSON.stringify(await render({}, '--api-versions', 'security.openshift.io/v1'))).not.toMatch(
    /fsGroup|runAsUser/,
  )
  await expect(render({ replicas: 2 })).rejects.toThrow('needs clickhouse.url')
})
