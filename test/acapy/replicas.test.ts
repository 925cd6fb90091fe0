import { rmSync } from 'node:fs'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { startBalancer, type Balancer } from '../support/balancer.ts'
import { startCollector, temporaryFolder, type Collector } from '../support/collector.ts'
import { listAll } from '../support/reading.ts'
import { expectVerdict, troubleIn } from '../support/verdicts.ts'
import type { Json } from './admin.ts'
import { startAgent, stopAll, type Agent } from './agent.ts'
import { accept, credentialFilter, CREDENTIALS, invite, proofRequest, PROOFS, sendPing } from './exchanges.ts'
import { startRelay, type Relay } from './relay.ts'
import { startSink, type Sink } from './sink.ts'
import { SET_UP_LIMIT_MS, threadWhere } from './threads.ts'

// Two replicas of one agent share a wallet, behind a balancer. They have the README's settings, and the phone is untraced.

let collector: Collector
let balancer: Balancer
let toPhone: Relay
let controller: Sink
let phone: Agent
let connectionId: string
const home = temporaryFolder()
const replicas: Agent[] = []
let starts = 0

async function startReplica(): Promise<void> {
  const replica = await startAgent({
    label: 'org',
    replicaOf: { home, endpoint: balancer.url },
    flags: ['--webhook-url', controller.url],
    plugin: { target: `${collector.url}/v1/reports`, decorate: 'all', instance: `pod-${++starts}` },
  })
  replicas.push(replica)
  balancer.upstreams.push(replica.address)
}

async function stopOldestReplica(): Promise<void> {
  const old = replicas.shift()!
  await balancer.drain(old.address)
  await old.stop('SIGTERM')
}

const alerts = async (): Promise<Json[]> => (await collector.get('/api/alerts')).alerts

async function expectOk(threadIds: string[]): Promise<void> {
  const okIds = async (): Promise<string[]> => {
    const threads = await listAll(collector, 'limit=1000&status=ok')
    return threads.filter(({ findings }) => findings.every(({ kind }) => kind !== 'no-receipt')).map(({ id }) => id)
  }
  await expect.poll(okIds, { interval: 200 }).toEqual(expect.arrayContaining(threadIds))
}

beforeAll(async () => {
  ;[collector, balancer, toPhone, controller] = await Promise.all([
    startCollector({ args: ['--stall-after', '2s'] }),
    startBalancer(),
    startRelay(),
    startSink(),
  ])
  // The first replica makes the wallet.
  ;[phone] = await Promise.all([startAgent({ label: 'phone', behind: toPhone }), startReplica().then(startReplica)])
  const invitation = await invite(replicas[0]!)
  await phone.call('POST', '/out-of-band/receive-invitation', invitation)
  const completed = async (): Promise<Json[]> =>
    (await replicas[1]!.call('GET', '/connections')).results.filter(({ state }: Json) => state === 'active')
  await vi.waitFor(async () => expect(await completed()).toHaveLength(1), { timeout: 40_000 })
  connectionId = (await completed())[0].connection_id
}, SET_UP_LIMIT_MS)

afterAll(async () => {
  await stopAll([phone, ...replicas, balancer, toPhone, controller, collector])
  rmSync(home, { recursive: true, force: true })
})

/** The replicas take turns at the admin API too. */
async function exchange(index: number): Promise<string> {
  const agent = replicas[index % replicas.length]!
  if (index % 10 !== 0) return sendPing({ agent, connectionId })
  const offer = { connection_id: connectionId, ...(await credentialFilter(agent, phone)) }
  return accept(phone, (await agent.call('POST', `${CREDENTIALS}/send-offer`, offer)).thread_id)
}

test('a hundred exchanges give no error, stall, problem or alert, while the replicas restart in turn', async () => {
  let count = 0
  const run = async (until: number): Promise<void> => {
    const threadIds = []
    while (count < until) threadIds.push(await exchange(count++))
    await expectOk(threadIds)
  }
  for (const until of [40, 80]) {
    await run(until - 20)
    await stopOldestReplica()
    await Promise.all([run(until), startReplica()])
  }
  await run(100)
  await expect.poll(() => troubleIn(collector)).toEqual([])

  const [issuance] = await listAll(collector, 'protocol=issue-credential&sort=oldest')
  await threadWhere(collector, issuance!.id, ({ records, messages }) => {
    expect(records).toMatchObject([{ handler: 'org', state: 'done' }])
    expect(messages.map(({ hops }) => hops[0]?.instance)).toEqual(Array(4).fill(expect.stringMatching(/^pod-[12]$/)))
  })
})

test('an invitation’s id finds its QR proof, though another replica made the request', async () => {
  const request = await replicas[0]!.call('POST', `${PROOFS}/create-request`, proofRequest())
  const { invitation } = await replicas[1]!.call('POST', '/out-of-band/create-invitation', {
    attachments: [{ id: request.pres_ex_id, type: 'present-proof' }],
  })
  await expect.poll(() => listAll(collector, `q=${invitation['@id']}`)).toMatchObject([{ id: request.thread_id }])
  // The replica that made it reports it too, once it has given up waiting for the invitation.
  await threadWhere(collector, request.thread_id, ({ messages }) =>
    expect(messages[0]?.hops[0]?.reports).toHaveLength(2),
  )
  await expectVerdict(collector, request.thread_id, 'unconfirmed', /^note no-receipt: org offered/)
})

test('a message that two replicas handle at once is a duplicate', async () => {
  const { results } = await phone.call('GET', '/connections')
  balancer.repeatNext()
  const id = await sendPing({ agent: phone, connectionId: results[0].connection_id })
  await threadWhere(collector, id, ({ status, findings }) => {
    expect(status).toBe('ok')
    expect(findings.map(({ text }) => text)).toContainEqual(
      expect.stringMatching(/handled the ping 2 times on the replicas/),
    )
  })
  expect(await alerts()).toEqual([])
})

test('a message for a wallet that a replica lacks gives one alert and one problem, which name the replica', async () => {
  for (const body of toPhone.bodies.slice(0, 3))
    await fetch(replicas[1]!.address, { method: 'POST', body: new Uint8Array(body) })
  const onReplica = expect.stringContaining(`on the replica pod-${starts}`)
  await expect
    .poll(async () => (await collector.get('/api/problems')).problems)
    .toMatchObject([{ text: onReplica, instance: `pod-${starts}`, looseReports: 3, alertId: expect.any(String) }])
  expect(await alerts()).toMatchObject([
    { cause: 'could not decrypt the message', samples: Array(3).fill({ text: onReplica }) },
  ])
  expect(await listAll(collector, 'protocol=notification')).toEqual([])
})

test('a rollout that stops a replica with a retry in hand is an error, and alerts', async () => {
  toPhone.upstream = 'http://127.0.0.1:1'
  const id = await sendPing({ agent: replicas[0]!, connectionId })
  await threadWhere(collector, id, ({ findings }) => expect(findings[0]?.text).toContain('will retry'))
  await stopOldestReplica()
  await expectVerdict(collector, id, 'error', /^fault handler-error: .*dropped at shutdown/)
  await expect
    .poll(alerts)
    .toContainEqual(expect.objectContaining({ cause: expect.stringMatching(/^dropped at shutdown/) }))
})
