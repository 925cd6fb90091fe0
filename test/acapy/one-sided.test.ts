import { randomBytes } from 'node:crypto'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { startCollector, type Collector } from '../support/collector.ts'
import { freePort } from '../support/free-port.ts'
import { listAll } from '../support/reading.ts'
import type { Json } from './admin.ts'
import { startAgents, stopAll, type Agent } from './agent.ts'
import {
  accept,
  connect,
  converse,
  credentialFilter,
  CREDENTIALS,
  invite,
  mediate,
  offer,
  ping,
  proofRequest,
  PROOFS,
  SECRET,
  type Connection,
} from './exchanges.ts'
import { attachedMessage, changeChallenge, credentialCode, proofCode, scan } from './qr-codes.ts'
import { startRelay, type Relay } from './relay.ts'
import { startSink, type Sink } from './sink.ts'
import { SET_UP_LIMIT_MS, threadWhere } from './threads.ts'

// In each exchange one agent is traced, with the README's settings: faber, orphan or the mediator. No wallet reports.

let collector: Collector
let controller: Sink
let deadController: string
let relays: Record<'collector' | 'faber' | 'alice', Relay>
let agents: Record<'faber' | 'orphan' | 'mediator' | 'alice' | 'bob', Agent>
let withAlice: Connection
let orphanedThreadId: string

const allReports = (): Json[] => relays.collector.bodies.flatMap((body) => JSON.parse(body.toString()))

function reportsOn(threadId: string): Json[] {
  return allReports()
    .filter((report) => report.thread_id === threadId)
    .sort((a, b) => a.timestamp - b.timestamp)
}

const outcomesOn = (threadId: string): string[] => reportsOn(threadId).map((report) => report.outcome)

/** Waits for the report that ends a story, and until the collector's rules have seen it. */
async function reported(threadId: string, outcome: RegExp, count = 1): Promise<void> {
  await expect.poll(() => outcomesOn(threadId).filter((text) => outcome.test(text))).toHaveLength(count)
  await threadWhere(collector, threadId, ({ reportCount }) => expect(reportCount).toBe(reportsOn(threadId).length))
  await collector.settle()
}

/** Gives the text of the first fault. */
async function expectVerdict(threadId: string, status: string, ...faults: string[]): Promise<string | undefined> {
  let text: string | undefined
  await threadWhere(collector, threadId, (thread) => {
    const found = thread.findings.filter((finding) => finding.severity === 'fault')
    expect([thread.status, ...found.map((finding) => finding.kind)]).toEqual([status, ...faults])
    text = found[0]?.text
  })
  return text
}

/** The rules of the alerts that fire for a handler, or for one of its threads. */
async function firing(handler: string, threadId?: string): Promise<string[]> {
  const { alerts } = await collector.get(`/api/alerts?state=firing&handler=${handler}`)
  return alerts
    .filter((alert: Json) => !threadId || alert.samples.some((sample: Json) => sample.threadId === threadId))
    .map((alert: Json) => alert.rule)
}

beforeAll(async () => {
  collector = await startCollector({ args: ['--stall-after', '3s'] })
  controller = await startSink()
  deadController = `127.0.0.1:${await freePort()}`
  relays = { collector: await startRelay(collector.url), faber: await startRelay(), alice: await startRelay() }
  const target = `${relays.collector.url}/v1/reports`
  agents = await startAgents({
    faber: {
      plugin: { target, decorate: 'all', tags: 'helpdesk.tags' },
      instrumented: true,
      flags: ['--webhook-url', controller.url, '--log-level', 'critical', '--max-outbound-retry', '1'],
      behind: relays.faber,
    },
    orphan: {
      plugin: { target, decorate: 'all' },
      flags: ['--webhook-url', `http://user:${SECRET}@${deadController}/${SECRET}#${SECRET}`],
    },
    mediator: { plugin: { target, report_all: true }, flags: ['--open-mediation'] },
    alice: { behind: relays.alice },
    bob: {},
  })
  // ACA-Py tries a webhook for 40 s, which pass while the other tests run.
  const orphaned = await offer((await connect(agents.orphan, agents.alice)).inviter, { auto_issue: false })
  orphanedThreadId = await accept(agents.alice, orphaned.sent.thread_id)
  withAlice = await connect(agents.faber, agents.alice)
}, SET_UP_LIMIT_MS)

afterAll(() => stopAll([...Object.values(agents ?? {}), ...Object.values(relays ?? {}), collector, controller]))

describe('healthy runs', () => {
  test('on a connection have every message, and the states of each record', async () => {
    const [connection, pinged, chatted, issuance, proof] = await converse(agents.faber, agents.alice)
    for (const { threadId, messages } of [connection!, pinged!, chatted!, issuance!, proof!]) {
      await reported(threadId, /^OK \((delivered|handled)\)/, messages.length)
      const thread = await threadWhere(collector, threadId, ({ status }) => expect(status).toMatch(/ok|unconfirmed/))
      expect(thread.messages.map(({ name }) => name)).toEqual(messages.map(({ name }) => name))
      expect(thread.findings.filter(({ severity }) => severity === 'fault')).toEqual([])
    }

    const statesOn = (threadId: string): string[] => reportsOn(threadId).flatMap((report) => report.state ?? [])
    expect(statesOn(connection!.threadId)).toEqual(['request', 'response', 'active'])
    expect(statesOn(issuance!.threadId)).toEqual(['offer-sent', 'request-received', 'credential-issued', 'done'])
    expect(statesOn(proof!.threadId)).toEqual(['request-sent', 'presentation-received', 'done'])
    const { results } = await agents.faber.call('GET', `${CREDENTIALS}/records?thread_id=${issuance!.threadId}`)
    const { cred_ex_id: recordId, connection_id: connectionId } = results[0].cred_ex_record
    for (const report of reportsOn(issuance!.threadId)) {
      expect(report.connection_id).toBe(connectionId)
      expect([report.record_id, 'msg_id' in report]).toEqual(report.state ? [recordId, false] : [undefined, true])
    }
  })

  test('are found by a connection, a record, a tag and a trace', async () => {
    const { faber, alice } = agents
    const { exchange, inviter } = await connect(faber, alice)
    const pinged = await ping(inviter)
    const [traceId, controllerSpanId] = [randomBytes(16).toString('hex'), randomBytes(8).toString('hex')]
    const { cred_ex_id: recordId, thread_id: threadId } = await faber.call(
      'POST',
      `${CREDENTIALS}/send-offer`,
      { connection_id: inviter.connectionId, ...(await credentialFilter(faber, alice)) },
      { traceparent: `00-${traceId}-${controllerSpanId}-01` },
    )
    await reported(await accept(alice, threadId), /^OK \((delivered|handled)\)/, 4)

    const ticket = `HELP-${inviter.connectionId.slice(0, 8)}`
    const hops = reportsOn(threadId).filter((report) => report.msg_id)
    for (const report of hops) expect(report.tags).toEqual({ ticket, desk: 'issue-credential' })
    // The offer is in the controller's trace. Each of the wallet's two messages comes in a request with its own.
    const traceIdsOf = (name: RegExp): string[] => [
      ...new Set(
        hops.filter((report) => name.test(report.traced_type)).map((report) => report.traceparent.split('-')[1]),
      ),
    ]
    expect(traceIdsOf(/offer-credential$/)).toEqual([traceId])
    expect(traceIdsOf(/(request|issue)-credential$/)).toHaveLength(1)
    expect(traceIdsOf(/./)).toHaveLength(3)

    const onConnection = [exchange.threadId, pinged.threadId, threadId]
    for (const [query, threadIds] of [
      [`q=${inviter.connectionId}`, onConnection],
      [`connection=${inviter.connectionId}`, onConnection],
      [`q=${recordId}`, [threadId]],
      [`q=${ticket}`, onConnection],
      [`q=${traceId}`, [threadId]],
    ] as const) {
      const found = async (): Promise<string[]> => (await listAll(collector, query)).map(({ id }) => id).sort()
      await expect.poll(found, { message: query }).toEqual([...threadIds].sort())
    }
  })

  test('of a QR proof are ok, with the request offered once under its invitation', async () => {
    const code = await proofCode(agents.faber)
    await scan(agents.alice, code)
    await reported(code.threadId, /^OK \(delivered\)/)
    await expectVerdict(code.threadId, 'ok')
    const reports = reportsOn(code.threadId)
    expect(reports.filter((report) => report.msg_id === `${code.threadId}.0`)).toMatchObject([
      { outcome: 'OK (offered out of band)', parent_thread_id: code.invitation['@id'] },
    ])
    expect(reports.filter((report) => 'verified' in report)).toMatchObject([
      { state: 'done', verified: true, record_id: code.recordId },
    ])
  })

  test('of a QR credential are ok', async () => {
    const code = await credentialCode(agents.faber, agents.alice)
    await scan(agents.alice, code)
    await reported(await accept(agents.alice, code.threadId), /^OK \(handled\)/, 2)
    await expectVerdict(code.threadId, 'ok')
    expect(outcomesOn(code.threadId).filter((text) => text.includes('offered'))).toHaveLength(1)
  })

  test('leave a QR code that nobody scans unconfirmed, and no bigger than a stock agent’s', async () => {
    const { faber, bob } = agents
    // A request that never gets an invitation is reported too, a little later.
    const bare = await faber.call('POST', `${PROOFS}/create-request`, proofRequest())
    const [ours, stock] = await Promise.all([proofCode(faber), proofCode(bob)])
    const sizeOf = ({ invitation }: Json): number => JSON.stringify({ ...invitation, label: '', services: [] }).length
    expect(sizeOf(ours)).toBe(sizeOf(stock))
    expect(attachedMessage(ours)).not.toHaveProperty(['~trace'])
    for (const threadId of [ours.threadId, bare.thread_id]) {
      await expectVerdict(threadId, 'unconfirmed')
      expect(outcomesOn(threadId).sort()).toEqual(['OK (offered out of band)', 'OK (record is request-sent)'])
    }
    expect(reportsOn(ours.invitation['@id'])).toEqual([])
  })

  test('through a mediator give each forward, with the connection to its recipient', async () => {
    const { mediator, alice, bob } = agents
    const mediationId = await mediate(mediator, bob)
    await ping((await connect(alice, bob, mediationId)).inviter)
    const [grant] = (await mediator.call('GET', '/mediation/requests')).results
    const forwarded = (): Json[] => allReports().filter((report) => report.outcome === 'OK (forwarded)')
    // The connection's response, and the ping.
    await expect.poll(forwarded).toHaveLength(2)
    for (const report of forwarded()) {
      expect(report).toMatchObject({ handler: 'mediator', connection_id: grant.connection_id, endpoint: bob.endpoint })
    }
    await expect
      .poll(async () => (await listAll(collector, 'handler=mediator')).map((thread) => thread.id))
      .toEqual(expect.arrayContaining(forwarded().map((report) => report.msg_id)))
    const findings = async () => (await listAll(collector, 'handler=mediator')).flatMap((thread) => thread.findings)
    await expect.poll(async () => (await findings()).filter(({ severity }) => severity === 'fault')).toEqual([])
  })

  test('give no ERR, no report of a webhook, and no alert', async () => {
    await collector.settle()
    const healthy = allReports().filter((report) => report.handler !== 'orphan')
    expect(controller.requests.length).toBeGreaterThan(10)
    expect(healthy.filter((report) => report.outcome.startsWith('ERR') || report.webhook_topic)).toEqual([])
    for (const handler of ['faber', 'mediator']) await expect.poll(() => firing(handler)).toEqual([])
  })
})

describe('trouble', () => {
  test('a handler that throws on a thread that the wallet starts is an error, and alerts', async () => {
    const { alice } = agents
    // The credential is to be signed with a key that faber does not have.
    const request = { connection_id: withAlice.invitee.connectionId, ...(await credentialFilter(alice, alice)) }
    const { thread_id: threadId } = await alice.call('POST', `${CREDENTIALS}/send-request`, request)
    expect(await expectVerdict(threadId, 'error', 'handler-error')).toMatch(/Unknown DID|Issuer did .* not found/)
    await expect.poll(() => firing('faber', threadId)).toEqual(['errors'])
  })

  test('a proof that does not verify is an error, with no alert', async () => {
    const code = await proofCode(agents.faber)
    changeChallenge(code)
    await scan(agents.alice, code)
    await reported(code.threadId, /^OK \(delivered\)/)
    await expectVerdict(code.threadId, 'error', 'not-verified')
    expect(await firing('faber', code.threadId)).toEqual([])
  })

  test('a proof that nobody verifies waits for the controller', async () => {
    const code = await proofCode(agents.faber, { auto_verify: false })
    await scan(agents.alice, code)
    expect(await expectVerdict(code.threadId, 'stalled', 'awaiting-reply')).toContain('controller')
  })

  test('a spent invitation is an error and alerts, though the agent logs nothing', async () => {
    const { faber, alice, bob } = agents
    const invitation = await invite(faber)
    const onInvitation = { invitation_msg_id: invitation['@id'] }
    await scan(alice, { invitation })
    await faber.saw('connections', { ...onInvitation, rfc23_state: 'completed' })
    await scan(bob, { invitation })
    const { request_id: threadId } = await bob.saw('connections', { ...onInvitation, rfc23_state: 'request-sent' })
    expect(await expectVerdict(threadId, 'error', 'handler-error')).toContain('not been previously consumed')
    await expect.poll(() => firing('faber', threadId)).toEqual(['errors'])
    expect(faber.output()).not.toContain('previously consumed')
  })
})

// These need the relays to themselves.
describe('a complaint that other reports disprove', () => {
  test('a QR proof with no invitation is ok, although its ack has nowhere to go', async () => {
    const code = await proofCode(agents.faber)
    await agents.faber.call('DELETE', `/out-of-band/invitations/${code.invitation['@id']}`)
    await scan(agents.alice, code)
    await reported(code.threadId, /^ERR \(no usable endpoint/)
    await expectVerdict(code.threadId, 'ok')
    await expect.poll(() => firing('faber', code.threadId)).toEqual([])
  })

  test('a refused repeat leaves the issuance ok, and no alert', async () => {
    const { sent } = await offer(withAlice.inviter, { auto_remove: true })
    const threadId = await accept(agents.alice, sent.thread_id)
    await reported(threadId, /^OK \(handled\)/, 2)
    await fetch(relays.faber.url, { method: 'POST', body: new Uint8Array(relays.faber.bodies.at(-1)!) })
    await reported(threadId, /^ERR \(StorageNotFoundError/)
    await expectVerdict(threadId, 'ok')
    await expect.poll(() => firing('faber', threadId)).toEqual([])
  })

  test('a repeated request, which ACA-Py refuses with a problem report, leaves the issuance ok', async () => {
    const { sent } = await offer(withAlice.inviter)
    const threadId = await accept(agents.alice, sent.thread_id)
    await reported(threadId, /^OK \(handled\)/, 2)
    await fetch(relays.faber.url, { method: 'POST', body: new Uint8Array(relays.faber.bodies.at(-2)!) })
    await reported(threadId, /^OK \(delivered\)/, 3)
    await expectVerdict(threadId, 'ok')
    await expect.poll(() => firing('faber', threadId)).toEqual([])
  })

  test('an offer that is answered with 500 and handled leaves the issuance ok, and no alert', async () => {
    relays.alice.failNext()
    const { sent } = await offer(withAlice.inviter)
    const threadId = await accept(agents.alice, sent.thread_id)
    await reported(threadId, /^ERR \(gave up: .* status 500/)
    await expectVerdict(threadId, 'ok')
    await expect.poll(() => firing('faber', threadId)).toEqual([])
  })
})

test('a controller that is down comes first and alerts, and its URL’s secrets stay out', async () => {
  await expect.poll(() => firing('orphan')).toContain('unreachable-controllers')
  await reported(orphanedThreadId, /^ERR \(ClientConnectorError/, 2)
  await expectVerdict(orphanedThreadId, 'stalled', 'controller-unreachable', 'awaiting-reply')
  expect(await firing('orphan')).toEqual(['unreachable-controllers'])

  const webhooks = reportsOn(orphanedThreadId).filter((report) => report.webhook_topic)
  expect(webhooks.filter((report) => report.outcome.startsWith('PEND (will retry: '))).toHaveLength(8)
  for (const report of webhooks) {
    expect(report).toMatchObject({ webhook_topic: 'issue_credential_v2_0', endpoint: `http://${deadController}` })
  }
  expect(JSON.stringify(allReports())).not.toContain(SECRET)
})

test('tracing never failed, and an agent without OpenTelemetry gave no trace', async () => {
  for (const { call } of [agents.faber, agents.orphan, agents.mediator]) {
    expect(await call('GET', '/didtrace/stats')).toMatchObject({ faults: 0 })
  }
  expect(new Set(allReports().flatMap((report) => (report.traceparent ? report.handler : [])))).toEqual(
    new Set(['faber']),
  )
})
