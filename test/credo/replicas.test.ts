import {
  DidCommHttpOutboundTransport,
  DidCommMessageForwardingStrategy,
  DidCommMediatorService,
  DidCommTransportService,
  DidCommDidRotateMessage,
  DidCommForwardMessage,
  DidCommStatusRequestV2Message,
  type DidCommInboundMessageContext,
} from '@credo-ts/didcomm'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { connect, startPickup, useMediator, type Link } from '../../demo/runtime/connections.ts'
import { offerCredential } from '../../demo/runtime/exchanges.ts'
import { newWallet, startParty, type Party, type PartyOptions } from '../../demo/runtime/party.ts'
import { until } from '../../demo/runtime/until.ts'
import { startBalancer, type Balancer } from '../support/balancer.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { exportedLines, listAll } from '../support/reading.ts'
import { expectVerdict, troubleIn } from '../support/verdicts.ts'
import { storedQueue } from './stored-queue.ts'

// Two replicas of a mediator share a wallet and a stored queue, behind a balancer. The issuer reports, and no phone does.

/** It is in every phone's label. */
const MARKER = 'Marker'

let collector: Collector
let balancer: Balancer
let issuer: Party
const wallet = newWallet()
const rows: Parameters<typeof storedQueue>[0] = []
const replicas: Party[] = []
const parties: Party[] = []
let starts = 0
/** Runs in a replica before it handles a message. */
let beforeHandling: ((context: DidCommInboundMessageContext) => unknown) | undefined

async function start(options: PartyOptions): Promise<Party> {
  const party = await startParty(options)
  parties.push(party)
  return party
}

const reporting = (more: PartyOptions['trace']): PartyOptions['trace'] => ({
  target: `${collector.url}/v1/reports`,
  flushIntervalMs: 50,
  ...more,
})
const urlOf = async ({ inbound }: Party): Promise<string> => `http://127.0.0.1:${await inbound.listen()}`

async function startReplica(): Promise<Party> {
  const replica = await start({
    name: 'mediator',
    wallet,
    trace: reporting({ reportAll: true, instance: `pod-${++starts}` }),
    didcomm: {
      endpoints: [balancer.url, balancer.url.replace('http', 'ws')],
      queueTransportRepository: storedQueue(rows),
      mediator: {
        autoAcceptMediationRequests: true,
        messageForwardingStrategy: DidCommMessageForwardingStrategy.QueueAndLiveModeDelivery,
      },
    },
  })
  replica.agent.didcomm.registerMessageHandlerMiddleware(async (context, next) => {
    await beforeHandling?.(context)
    await next()
  })
  balancer.upstreams.push(await urlOf(replica))
  return replica
}

async function restartReplica(): Promise<void> {
  const old = replicas.shift()!
  await balancer.drain(await urlOf(old))
  await old.stop()
  replicas.push(await startReplica())
}

interface Phone {
  party: Party
  link: Link
  /** Asks the mediator once for what waits. */
  poll(): Promise<void>
}

/** Gives a phone that is connected to the issuer, and is not picking up. */
async function newPhone(mediator: Party = replicas[0]!, how: 'polling' | 'live' = 'polling'): Promise<Phone> {
  const outbound = [new DidCommHttpOutboundTransport()]
  const didcomm = how === 'polling' ? { transports: { outbound } } : {}
  const party = await start({ name: `${MARKER} (phone)\n${MARKER}`, schemes: [], didcomm })
  await useMediator(party, mediator)
  const stopPickup = await startPickup(party, how)
  const link = await connect(issuer, party)
  if (how === 'polling') await stopPickup()
  const { connectionId } = (await party.agent.didcomm.mediationRecipient.findDefaultMediator())!
  const poll = () => party.agent.didcomm.messagePickup.pickupMessages({ connectionId, protocolVersion: 'v2' })
  return { party, link, poll }
}

async function ping({ link }: Phone): Promise<string> {
  return (await issuer.agent.didcomm.connections.sendPing(link.inviterConnectionId, {})).threadId
}

const untilFetched = (): Promise<unknown> => until('the queue to empty', async () => rows.length === 0)
const alertCauses = async (): Promise<string[]> =>
  (await collector.get('/api/alerts')).alerts.map(({ cause }: { cause: string }) => cause)

/** Has only this replica take requests while `work` runs. */
async function through<Result>(replica: Party, work: () => Promise<Result>): Promise<Result> {
  const all = balancer.upstreams
  balancer.upstreams = [await urlOf(replica)]
  return work().finally(() => (balancer.upstreams = all))
}

/** The replica's WebSocket sessions. */
function socketsOf({ agent }: Party) {
  const sessions = Object.values(agent.context.resolve(DidCommTransportService).transportSessionTable)
  return sessions.filter((session) => session?.type === 'WebSocket').map((session) => session!)
}

beforeAll(async () => {
  collector = await startCollector({ args: ['--stall-after', '1s'] })
  balancer = await startBalancer()
  replicas.push(await startReplica(), await startReplica())
  issuer = await start({ name: 'issuer', trace: reporting({ decorate: 'all' }) })
})

afterAll(async () => {
  await Promise.all(parties.map((party) => party.stop()))
  await balancer.stop()
  await collector.stop()
})

describe('healthy traffic', () => {
  let phones: Phone[]

  it('gives no error, stall, problem or alert in a hundred exchanges, while replicas restart and phones come and go', async () => {
    phones = [await newPhone(), await newPhone()]
    const threadIds: string[] = []
    for (let round = 0; round < 5; round++) {
      for (const phone of phones) {
        for (let count = 0; count < 9; count++) threadIds.push(await ping(phone))
      }
      const offers = await Promise.all(phones.map(({ link }) => offerCredential(link)))
      threadIds.push(...offers.map(({ threadId }) => threadId))
      if (round % 2) await restartReplica()
      const stops = await Promise.all(phones.map(({ party }) => startPickup(party)))
      for (const { done } of offers) await done()
      await untilFetched()
      for (const stop of stops) await stop()
    }

    const okIds = async (): Promise<string[]> => (await listAll(collector, 'limit=1000&status=ok')).map(({ id }) => id)
    expect(threadIds).toHaveLength(100)
    await expect.poll(okIds).toEqual(expect.arrayContaining(threadIds))
    await expect.poll(() => troubleIn(collector)).toEqual([])
    expect((await collector.get('/api/agent?handler=mediator')).waiting).toEqual([])
  })

  it('names the replica that queued a message, and the one that handed it out', async () => {
    const [first, second] = replicas as [Party, Party]
    const id = await through(first, () => ping(phones[0]!))
    await through(second, () => phones[0]!.poll().then(untilFetched))
    await expectVerdict(collector, id, 'ok')
    const hop = async () => (await collector.get(`/api/threads/${id}`)).messages[0].hops[1]
    await expect.poll(hop).toMatchObject({
      instance: `pod-${starts - 1}`,
      queued: false,
      reports: [
        { text: 'PEND (queued for pickup)', instance: `pod-${starts - 1}` },
        { text: 'PEND (written to an open connection, and still queued)', instance: `pod-${starts}` },
        { text: 'OK (picked up)', instance: `pod-${starts}` },
      ],
    })
  })

  it('notes two pickups that overlap, though the queue cannot delete a message twice', async () => {
    const failedDeletes = async () => (await listAll(collector, 'q=MessageRecord')).length
    const earlier = await failedDeletes()
    const id = await ping(phones[0]!)
    // Both polls are answered before either delivery is.
    const polls = Promise.all([phones[0]!.poll(), phones[0]!.poll()])
    beforeHandling = ({ message }) => message.type.endsWith('/delivery-request') && polls
    await polls
    await untilFetched()
    beforeHandling = undefined
    await expectVerdict(
      collector,
      id,
      'ok',
      /^note duplicate-delivery: mediator handed the ping out of its queue 2 times/,
      /^note unexpected-message: issuer received the ping_response again, since the ping came twice/,
    )
    await expect.poll(failedDeletes).toBeGreaterThan(earlier)
    await expect.poll(() => troubleIn(collector)).toEqual([])
  })

  it('notes a phone that closes its socket while the mediator answers its poll', async () => {
    const { party, poll } = phones[1]!
    let pollId = ''
    beforeHandling = async ({ message, sessionId, agentContext }) => {
      if (!(message instanceof DidCommStatusRequestV2Message)) return
      pollId = message.id
      await agentContext.resolve(DidCommTransportService).findSessionById(sessionId!)!.close()
    }
    await poll()
    beforeHandling = undefined
    await party.stop()
    await expectVerdict(
      collector,
      pollId,
      'unconfirmed',
      /^note handler-error: .*its recipient had closed the connection/,
    )
    await expect.poll(() => troubleIn(collector)).toEqual([])
  })
})

describe('a real loss', () => {
  it('is a lost message once its recipient has asked and got nothing, and not before', async () => {
    const phone = await newPhone()
    const id = await through(replicas[0]!, () => ping(phone))
    await expectVerdict(
      collector,
      id,
      'stalled',
      /^fault unfinished: The ping is queued at mediator, and nothing shows/,
    )
    rows.length = 0
    await through(replicas[0]!, phone.poll)
    await expectVerdict(collector, id, 'stalled', /^fault unfinished: The ping is lost: .* and got nothing/)
    expect((await collector.get(`/api/problems?thread=${id}`)).problems).toMatchObject([
      { text: expect.stringContaining('lost a queued message') },
    ])
    expect((await collector.get('/api/agent?handler=mediator')).waiting).toEqual([])
  })

  describe('to a phone in live mode', () => {
    let phone: Phone

    beforeAll(async () => {
      phone = await through(replicas[0]!, () => newPhone(replicas[0], 'live'))
      await untilFetched()
    })

    it('is a message that another replica queued', async () => {
      const id = await through(replicas[1]!, () => ping(phone))
      await expectVerdict(
        collector,
        id,
        'stalled',
        /^fault unfinished: .*had asked for live delivery on the replica pod-/,
      )
      rows.length = 0
    })

    it('is a message that was written to a dead socket', async () => {
      for (const session of socketsOf(replicas[0]!)) session.send = async () => {}
      const id = await through(replicas[0]!, () => ping(phone))
      await expectVerdict(collector, id, 'stalled', /written to an open connection .* never acknowledged/)
      rows.length = 0
    })

    it('is none when the push fails and the message stays queued, or once the phone has left', async () => {
      for (const session of socketsOf(replicas[0]!))
        session.send = () => Promise.reject(new Error('The socket is closed'))
      const pushed = await through(replicas[0]!, () => ping(phone))
      await phone.party.stop()
      await until('the socket to close', async () => socketsOf(replicas[0]!).length === 0)
      const later = await through(replicas[1]!, () => ping(phone))
      for (const id of [pushed, later])
        await expectVerdict(collector, id, 'stalled', /queued at mediator, and nothing shows/)
      expect((await collector.get('/api/alerts?handler=mediator')).alerts).toEqual([])
      rows.length = 0
    })
  })

  it('is an error when a mediator stops with its queue in memory', async () => {
    const mediator = await start({ name: 'forgetful', trace: reporting({ reportAll: true }) })
    const id = await ping(await newPhone(mediator))
    await mediator.stop()
    await expectVerdict(
      collector,
      id,
      'error',
      /^fault handler-error: forgetful failed to forward the ping: dropped at shutdown/,
    )
    await expect.poll(alertCauses).toContainEqual(expect.stringMatching(/^dropped at shutdown/))
  })

  it('is an error when a mediator has no transport for the recipient, or does not know its key', async () => {
    const mediator = await start({ name: 'plain', trace: reporting({ reportAll: true }) })
    const client = await start({ name: MARKER, schemes: ['http', 'ws'] })
    await useMediator(client, mediator)
    const link = await connect(issuer, client)
    const send = async (): Promise<string> =>
      (await issuer.agent.didcomm.connections.sendPing(link.inviterConnectionId, {})).threadId

    for (const transport of mediator.agent.didcomm.config.outboundTransports) transport.supportedSchemes = []
    await expectVerdict(collector, await send(), 'error', /^fault handler-error: .*dropped: no outbound transport/)

    const [record] = await mediator.agent.context.resolve(DidCommMediatorService).getAll(mediator.agent.context)
    mediator.agent.didcomm.registerMessageHandlerMiddleware(async ({ message }, next) => {
      if (message instanceof DidCommForwardMessage) message.to = record!.id
      await next()
    })
    await expectVerdict(collector, await send(), 'error', /^fault handler-error: .*in no keylist/)
  })

  it('ends a DID rotation in the problem report that refused it', async () => {
    const peer = await start({ name: MARKER })
    peer.agent.didcomm.registerMessageHandlerMiddleware(async ({ message }, next) => {
      if (message instanceof DidCommDidRotateMessage) Object.assign(message, { toDid: 'did:example:unresolvable' })
      await next()
    })
    const { inviterConnectionId: connectionId } = await connect(issuer, peer)
    const rotations = () => listAll(collector, 'protocol=did-rotate')
    for (const count of [1, 2]) {
      await issuer.agent.didcomm.connections.rotate({ connectionId })
      await expect.poll(rotations).toMatchObject(Array(count).fill({ status: 'error', reportCount: 3 }))
    }
    const [{ id }] = (await rotations()) as [Awaited<ReturnType<typeof rotations>>[number]]
    await expectVerdict(collector, id, 'error', /^fault problem-report: .*\(e\.did\.unresolvable\) about the rotate/)
  })
})

it('has put no label in any report, and the plugin has had no trouble', async () => {
  for (const { tracer } of parties) await tracer?.flush(30_000)
  await collector.settle()
  const lines = await exportedLines(collector)
  expect(lines.filter((line) => line.includes('undeliverable to connection')).length).toBeGreaterThan(0)
  // The collector would mask a label that got this far.
  expect(lines.filter((line) => line.includes(MARKER) || line.includes('***'))).toEqual([])
  for (const { tracer } of parties) if (tracer) expect(tracer.stats()).toMatchObject({ faults: 0, dropped: 0 })
})
