import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import type { AlertPage } from '../../collector/features/alerts/model/schemas.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { freePort } from '../support/free-port.ts'
import { runCommand } from '../support/command.ts'
import { exportedLines, listAll } from '../support/reading.ts'
import { startAgents, stopAll, type Agent } from './agent.ts'
import { connect, converse, declineOffer, invite, issue, mediate, ping, SECRET } from './exchanges.ts'
import { startSink, type Sink } from './sink.ts'
import { expectSuccess, routeOf, routesVia, SET_UP_LIMIT_MS, textsOf, threadWhere } from './threads.ts'

let collector: Collector
let partner: Sink
let agents: Record<'faber' | 'alice' | 'mediator' | 'stock', Agent>
let mediationId: string
let socketPort: number
let dead: { endpoint: string; threadId: string }

/** Faber answers an invitation whose service has been changed. Gives the thread id. */
async function requestVia(inviter: Agent, service: object): Promise<string> {
  const invitation = await invite(inviter)
  Object.assign(invitation.services[0], service)
  await agents.faber.call('POST', '/out-of-band/receive-invitation', invitation)
  const sent = { invitation_msg_id: invitation['@id'], rfc23_state: 'request-sent' }
  return (await agents.faber.saw('connections', sent)).request_id
}

beforeAll(async () => {
  collector = await startCollector()
  partner = await startSink()
  socketPort = await freePort()
  const target = `${collector.url}/v1/reports`
  agents = await startAgents({
    faber: {
      plugin: { target, decorate: 'all', details: true },
      flags: ['--max-outbound-retry', '1', '--outbound-transport', 'ws'],
    },
    alice: {
      plugin: { target, details: true, allow: `${partner.url}/allowed` },
      flags: ['--trace', '--trace-target', `${collector.url}/`, '--trace-label', 'alice-stock'],
    },
    mediator: {
      plugin: { target, decorate: 'all', allow: ['log', `${partner.url}/allowed`], 'tags.region': 'eu-north' },
      instrumented: true,
      flags: ['--open-mediation'],
    },
    stock: {
      flags: [
        '--open-mediation',
        '--trace-target',
        `${partner.url}/allowed`,
        '--log-level',
        'debug',
        '--inbound-transport',
        'ws',
        '127.0.0.1',
        String(socketPort),
      ],
    },
  })
  // ACA-Py waits 10 s before its retry, which passes while the other tests run.
  const endpoint = `http://127.0.0.1:${await freePort()}`
  dead = { endpoint, threadId: await requestVia(agents.alice, { serviceEndpoint: `${endpoint}/${SECRET}` }) }
  mediationId = await mediate(agents.mediator, agents.faber)
}, SET_UP_LIMIT_MS)

afterAll(() => stopAll([...Object.values(agents ?? {}), collector, partner]))

describe('exchanges that succeed', () => {
  test('give X.0, X.1 and X through a mediator, and no finding', async () => {
    const { faber, alice } = agents
    const { exchange, invitee } = await connect(alice, faber, mediationId)
    const route = routesVia({ faber: ['mediator'] })
    await expectSuccess(collector, exchange, route)
    const { messages } = await expectSuccess(collector, await ping(invitee), route)

    const outcomes = messages.map((message) => textsOf(message).map((texts) => texts.at(-1)))
    expect(outcomes).toEqual([
      ['OK (delivered)', 'OK (handled)'],
      ['OK (delivered)', 'OK (forwarded)', 'OK (handled)'],
    ])
    expect(textsOf(messages[1]!)[1]).toEqual(['PEND (handling)', 'OK (forwarded)'])
    expect(messages[1]!.hops.map((hop) => hop.endpoint)).toEqual([agents.mediator.endpoint, faber.endpoint, null])
  })

  test('count each hop once on an agent that also has --trace', async () => {
    const { faber, alice, mediator } = agents
    const [connection, ...rest] = await converse(faber, alice, await mediate(mediator, alice))
    // Nobody had asked for the request to be traced when alice sent it, so ACA-Py's own events stand.
    await threadWhere(collector, connection!.threadId, ({ messages }) =>
      expect(messages.map((message) => message.from)).toEqual(['alice-stock', 'faber', 'alice']),
    )
    for (const exchange of rest) {
      const { messages } = await expectSuccess(collector, exchange, routesVia({ alice: ['mediator'] }))
      expect(messages.flatMap(textsOf).flat().join()).not.toMatch(/\.(START|END)/)
    }
  })

  test('name the attachment formats', async () => {
    const { messages } = await expectSuccess(
      collector,
      await issue((await connect(agents.faber, agents.alice)).inviter),
    )
    const [detail, credential] = ['aries/ld-proof-vc-detail@v1.0', 'aries/ld-proof-vc@v1.0']
    expect(messages.map((message) => message.attachmentFormats)).toEqual([[detail], [detail], [credential], []])
  })
})

describe('beside unpatched agents', () => {
  test('a stock peer finishes every exchange, and our side alone shows it as ok', async () => {
    for (const exchange of (await converse(agents.faber, agents.stock)).slice(1)) {
      await threadWhere(collector, exchange.threadId, ({ messages, status, findings }) => {
        expect(messages.map(routeOf)).toEqual(
          exchange.messages.map(({ from }) => (from === 'faber' ? 'X.0 faber OK' : 'X faber OK')),
        )
        // Nothing answers a basic message or faber's last ack, so nothing proves that they arrived.
        if (exchange.messages.at(-1)!.from === 'stock') expect([status, findings]).toEqual(['ok', []])
        else expect(findings.map((finding) => finding.kind)).toEqual(status === 'ok' ? [] : ['no-receipt'])
      })
    }
  })

  test('a stock mediator passes on a numbered forward', async () => {
    const { faber, alice, stock } = agents
    const { inviter } = await connect(faber, alice, await mediate(stock, alice))
    const { messages } = await expectSuccess(collector, await ping(inviter))
    expect(messages[0]!.hops[0]!.endpoint).toBe(stock.endpoint)
  })

  test('a write to a WebSocket is not called a delivery', async () => {
    const threadId = await requestVia(agents.stock, { serviceEndpoint: `ws://127.0.0.1:${socketPort}` })
    await threadWhere(collector, threadId, ({ messages }) =>
      expect(textsOf(messages[0]!)[0]).toEqual(['PEND (sending)', 'OK (sent over an open connection)']),
    )
  })

  test('the operator’s ids, states, tags and traces reach their own target, and neither a peer’s nor the wire', async () => {
    const { mediator: holder, stock } = agents
    const { inviter, invitee } = await connect(stock, holder)
    const { threadId } = await issue(inviter, { trace: true })
    const record = await holder.saw('issue_credential_v2_0', { thread_id: threadId, state: 'done' })
    const ids = [invitee.connectionId, record.cred_ex_id]
    const own = async () => (await exportedLines(collector)).filter((line) => line.includes(threadId)).join()
    for (const text of [...ids, 'record is done', '"tags":{"region":"eu-north"}'])
      await expect.poll(own).toContain(text)
    const traceIds = [...(await own()).matchAll(/"traceparent":"00-(\w{32})/g)].map(([, id]) => id!)
    expect(traceIds).not.toEqual([])

    const toPeer = () => partner.reports().filter((each) => each.thread_id === threadId && each.handler === 'mediator')
    await expect.poll(() => toPeer().filter(({ outcome }) => outcome.startsWith('OK'))).toHaveLength(4)
    // At the debug level ACA-Py logs each message as it came out of its envelope.
    const wire = stock
      .output()
      .split('\n')
      .filter((line) => line.includes('Expanded message') && line.includes(threadId))
    expect(wire.map((line) => line.includes('~trace'))).toEqual([true, true])
    const seen = JSON.stringify([toPeer(), wire])
    const fields = ['connection_id', 'record_id', 'record is', '"tags"', 'eu-north', 'traceparent']
    for (const text of [...ids, ...traceIds, ...fields]) expect(seen).not.toContain(text)
  })

  test('a request for a target that is allowed is answered there, and any other is refused', async () => {
    const { faber, alice, stock } = agents
    const reportsOn = (threadId: string): string[] =>
      partner
        .reports()
        .filter((report) => report.thread_id === threadId && report.handler !== 'stock')
        .map((report) => `${report.handler} ${report.outcome}`)
    const refusals = async (): Promise<number> => (await faber.call('GET', '/didtrace/stats')).refused

    const before = await refusals()
    const refused = await issue((await connect(stock, faber)).inviter, { trace: true })
    const allowed = await issue((await connect(stock, alice)).inviter, { trace: true })
    await expect.poll(() => reportsOn(allowed.threadId).filter((text) => text.startsWith('alice OK'))).toHaveLength(4)
    expect(reportsOn(refused.threadId)).toEqual([])
    expect(await refusals()).toBeGreaterThan(before)
    expect(faber.output()).toContain(`Refused to trace to '${partner.url}'`)
  })
})

describe('failures', () => {
  test('an offer that a person declines is no error, and the text is not reported', async () => {
    const { threadId } = await declineOffer((await connect(agents.faber, agents.alice)).inviter, 'Recusado')
    await threadWhere(collector, threadId, (thread) => {
      expect(thread.records.map(({ state }) => state)).toEqual(['abandoned', 'abandoned'])
      expect(thread).toMatchObject({ status: 'ok', result: 'declined', problem: null })
    })
    expect((await exportedLines(collector)).join()).not.toContain('Recusado')
  })

  test('an offer that is refused in other words gives its problem code', async () => {
    const { threadId } = await declineOffer((await connect(agents.faber, agents.alice)).inviter)
    await threadWhere(collector, threadId, (thread) => {
      expect(thread).toMatchObject({ status: 'error', findings: [{ kind: 'problem-report', handler: 'alice' }] })
      expect(thread.messages[1]!.problemCode).toBe('issuance-abandoned')
    })
    const errors = async () =>
      (await exportedLines(collector))
        .map((line) => JSON.parse(line))
        .filter((report) => report.thread_id === threadId && report.record_error)
        .map((report) => `${report.handler} ${report.record_error}`)
        .sort()
    await expect.poll(errors).toEqual(['alice created problem report', 'faber issuance-abandoned'])
  })

  test('a handler that raises gives ERR', async () => {
    const { inviter, invitee } = await connect(agents.faber, agents.mediator)
    await agents.mediator.call('DELETE', `/connections/${invitee.connectionId}`)
    await agents.faber.call('POST', `/connections/${inviter.connectionId}/send-message`, { content: SECRET })
    const failed = () => listAll(collector, 'status=error&protocol=basicmessage')
    await expect.poll(failed).toMatchObject([{ findings: [{ kind: 'handler-error', handler: 'mediator' }] }])
    expect((await failed())[0]!.findings[0]!.text).toContain('HandlerException')
  })

  test.each([
    ['an invalid message', 'trust_ping/1.0/ping', /^ERR \(MessageParseError: Error deserializing message/],
    ['an unknown type', 'chess/1.0/move', /^ERR \(MessageParseError: .*https:\/\/didcomm.org\/chess\/1.0\/move/],
  ])('%s gives ERR', async (_, type, outcome) => {
    const id = crypto.randomUUID()
    const message = { '@id': id, '@type': `https://didcomm.org/${type}`, comment: [SECRET] }
    const body = JSON.stringify({ ...message, '~trace': `${collector.url}/v1/reports` })
    await fetch(agents.mediator.endpoint, { method: 'POST', body })
    await threadWhere(collector, id, ({ messages }) => expect(textsOf(messages[0]!)[0]!.at(-1)).toMatch(outcome))
  })

  test.each([
    ['not JSON', SECRET, 'ERR (unreadable message: WireFormatParseError'],
    ['an envelope for nobody here', JSON.stringify({ ciphertext: SECRET }), 'ERR (could not decrypt the message)'],
  ])('a body that is %s gives ERR with no ids', async (_, body, outcome) => {
    await fetch(agents.mediator.endpoint, { method: 'POST', body })
    const reports = async () => (await exportedLines(collector)).filter((line) => line.includes(outcome))
    await expect.poll(reports).toHaveLength(1)
    expect((await reports())[0]).not.toContain('msg_id')
  })

  test('a mediator with no route gives ERR, and does not name the key', async () => {
    const { faber, alice, mediator } = agents
    const grant = await faber.call('GET', `/mediation/requests/${mediationId}`)
    const threadId = await requestVia(alice, { serviceEndpoint: mediator.endpoint, routingKeys: grant.routing_keys })
    await threadWhere(collector, threadId, ({ messages }) => {
      expect(messages.map(routeOf)).toEqual(['X.0 faber OK, X.1 mediator ERR'])
      expect(textsOf(messages[0]!)[1]!.at(-1)).toMatch(/^ERR \(RouteNotFoundError: No route found .*: \[key]\)$/)
    })
  })

  test('a dead endpoint gives PEND while it is retried, then ERR and an alert', async () => {
    await threadWhere(collector, dead.threadId, ({ status, messages }) => {
      expect(status).toBe('error')
      expect(messages[0]!.hops).toMatchObject([{ handler: 'faber', endpoint: dead.endpoint }])
      expect(textsOf(messages[0]!)[0]).toEqual([
        'PEND (sending)',
        expect.stringMatching(/^PEND \(will retry: ClientConnectorError/),
        expect.stringMatching(/^ERR \(gave up: ClientConnectorError/),
      ])
    })
    await expect
      .poll(async () => (await collector.get<AlertPage>('/api/alerts?state=firing&handler=faber')).alerts)
      .toContainEqual(expect.objectContaining({ samples: [expect.objectContaining({ threadId: dead.threadId })] }))
  })
})

test('the log target writes reports that can be imported', async () => {
  const { mediator } = agents
  const id = crypto.randomUUID()
  const message = { '@id': id, '@type': 'https://didcomm.org/trust_ping/1.0/ping', '~trace': 'log' }
  await fetch(mediator.endpoint, { method: 'POST', body: JSON.stringify(message) })
  await expect.poll(mediator.output).toContain(`"msg_id": "${id}"`)
  await runCommand(['import', '--url', collector.url, mediator.logFile])
  await threadWhere(collector, id, ({ messages }) => expect(messages.map(routeOf)).toEqual(['X mediator OK']))
})

test('no report holds content, and tracing never failed', async () => {
  const reports = [...(await exportedLines(collector)), JSON.stringify(partner.reports())].join('\n')
  expect(reports).toContain('OK (handled)')
  expect(reports).not.toContain(SECRET)
  for (const agent of Object.values(agents)) expect(agent.output()).not.toContain('Tracing failed')
})
