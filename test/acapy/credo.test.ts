import { afterAll, beforeAll, expect, test } from 'vitest'
import { chainMediators, useMediator, type Route } from '../../demo/runtime/connections.ts'
import { startParty, type Party } from '../../demo/runtime/party.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { startAgents, stopAll, type Agent } from './agent.ts'
import { invite, mediate, sendPing, type Exchange } from './exchanges.ts'
import { expectSuccess, routeOf, routesVia, SET_UP_LIMIT_MS, textsOf, threadWhere } from './threads.ts'

let collector: Collector
let acapy: Record<'faber' | 'acapy-mediator', Agent>
let bob: Party
let wallet: Party
let credoMediator: Party
let outerMediator: Party

/** The inviter's mediator, and the invitee's route. */
type Routing = { mediationId?: string; route?: Route }

interface CrossLink {
  exchange: Exchange
  acapyConnectionId: string
  credoConnectionId: string
}

function exchangeOf(threadId: string, protocol: string, opener: string, peer: string, names: string[]): Exchange {
  const messages = names.map((name, at) =>
    at % 2 ? { name, from: peer, to: opener } : { name, from: opener, to: peer },
  )
  return { threadId, protocol, messages }
}

/** ACA-Py invites, since it does not accept the response of a Credo inviter. */
async function requestConnection(
  inviter: Agent,
  { agent, name }: Party,
  routing: Routing = {},
): Promise<Omit<CrossLink, 'acapyConnectionId'>> {
  const invitation = Buffer.from(JSON.stringify(await invite(inviter, routing.mediationId))).toString('base64url')
  const url = `${inviter.endpoint}?oob=${invitation}`
  const config = { label: name, routing: await routing.route?.() }
  const { id, threadId } = (await agent.didcomm.oob.receiveInvitationFromUrl(url, config)).connectionRecord!
  return {
    exchange: exchangeOf(threadId!, 'didexchange', name, inviter.label, ['request', 'response', 'complete']),
    credoConnectionId: id,
  }
}

async function connect(inviter: Agent, invitee: Party, routing: Routing = {}): Promise<CrossLink> {
  const link = await requestConnection(inviter, invitee, routing)
  const completed = await inviter.saw('connections', { request_id: link.exchange.threadId, rfc23_state: 'completed' })
  await invitee.agent.didcomm.connections.returnWhenIsConnected(link.credoConnectionId)
  return { ...link, acapyConnectionId: completed.connection_id }
}

function pingOf(threadId: string, from: string, to: string): Exchange {
  return exchangeOf(threadId, 'trust_ping', from, to, ['ping', 'ping_response'])
}

beforeAll(async () => {
  collector = await startCollector()
  const target = `${collector.url}/v1/reports`
  acapy = await startAgents({
    faber: { plugin: { target, decorate: 'all' } },
    'acapy-mediator': { plugin: { target }, flags: ['--open-mediation', '--enable-undelivered-queue'] },
  })
  bob = await startParty({ name: 'bob', trace: { target, decorate: 'all' } })
  wallet = await startParty({ name: 'wallet', trace: { target, decorate: 'all' }, schemes: [] })
  credoMediator = await startParty({ name: 'credo-mediator', trace: { target } })
  outerMediator = await startParty({ name: 'outer-mediator', trace: { target } })
  await useMediator(bob, credoMediator)
}, SET_UP_LIMIT_MS)

afterAll(async () => {
  await stopAll([bob, wallet, credoMediator, outerMediator])
  await stopAll([...Object.values(acapy ?? {}), collector])
})

test('Credo and ACA-Py give one thread with every hop, each sending through the other’s mediator', async () => {
  const { faber } = acapy
  const link = await connect(faber, bob, { mediationId: await mediate(acapy['acapy-mediator'], faber) })
  const fromAcapy = await sendPing({ agent: faber, connectionId: link.acapyConnectionId })
  const fromCredo = await bob.agent.didcomm.connections.sendPing(link.credoConnectionId, { withReturnRouting: false })

  const route = routesVia({ bob: ['credo-mediator'], faber: ['acapy-mediator'] })
  await expectSuccess(collector, link.exchange, route)
  await expectSuccess(collector, pingOf(fromAcapy, 'faber', 'bob'), route)
  await expectSuccess(collector, pingOf(fromCredo.id, 'bob', 'faber'), route)
})

test('ACA-Py numbers two forwards in the order in which they are handled', async () => {
  const route = (await chainMediators(outerMediator, credoMediator))(bob)
  const { exchange } = await connect(acapy.faber, bob, { route })
  await expectSuccess(collector, exchange, routesVia({ bob: ['outer-mediator', 'credo-mediator'] }))
})

test('ACA-Py replies to a wallet over its open connection, and queues a forward until the wallet calls', async () => {
  const { faber, 'acapy-mediator': mediator } = acapy
  const { connections, mediationRecipient } = wallet.agent.didcomm
  const toMediator = await connect(mediator, wallet)
  const { messages } = await expectSuccess(collector, toMediator.exchange)
  expect(textsOf(messages[1]!)[0]).toEqual(['PEND (sending)', 'OK (sent over an open connection)'])

  const connection = await connections.getById(toMediator.credoConnectionId)
  await mediationRecipient.setDefaultMediator(await mediationRecipient.requestAndAwaitGrant(connection, 30_000))
  const { exchange } = await requestConnection(faber, wallet)
  await threadWhere(collector, exchange.threadId, ({ status, messages }) => {
    expect(routeOf(messages[1]!)).toBe('X.0 faber OK, X.1 acapy-mediator PEND')
    expect([status, messages[1]!.hops[1]!.queued]).toEqual(['pending', true])
  })

  // ACA-Py has no pickup protocol: it answers any return-routed message with one that waits.
  await connections.sendPing(connection.id, { responseRequested: false, withReturnRouting: true })
  const thread = await expectSuccess(collector, exchange, routesVia({ wallet: ['acapy-mediator'] }))
  expect(textsOf(thread.messages[1]!)[1]!.slice(-2)).toEqual([
    'PEND (queued for pickup)',
    'OK (picked up over an open connection)',
  ])
})

test('ACA-Py gives ERR at once for a wallet that it has no way to reach', async () => {
  const { faber } = acapy
  const direct = await startParty({ name: 'direct-wallet', schemes: [] })
  const { acapyConnectionId } = await connect(faber, direct).finally(direct.stop)
  const threadId = await sendPing({ agent: faber, connectionId: acapyConnectionId })
  await threadWhere(collector, threadId, ({ messages }) =>
    expect(messages.map(textsOf)).toEqual([[['PEND (sending)', 'ERR (no usable endpoint and no open connection)']]]),
  )
})
