import { AgentContext, InjectionSymbols, type AgentContextProvider, type Module } from '@credo-ts/core'
import {
  DidCommApi,
  DidCommBasicMessage,
  DidCommEnvelopeService,
  DidCommMediatorPickupStrategy,
  DidCommMessage,
  DidCommMessageForwardingStrategy,
  DidCommMessageSender,
} from '@credo-ts/didcomm'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import type { Thread } from '../../collector/reconstruct/model/thread.ts'
import { chainMediators, connect, startPickup, useMediator, type Link } from '../../demo/runtime/connections.ts'
import { declineProof, offerCredential, requestProof, send } from '../../demo/runtime/exchanges.ts'
import { startParty, type Party, type PartyOptions } from '../../demo/runtime/party.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { logged, startSink } from './sink.ts'

let collector: Collector
const parties: Party[] = []

beforeAll(async () => void (collector = await startCollector()))
afterAll(async () => {
  await Promise.all(parties.map((party) => party.stop()))
  await collector.stop()
})

async function plain(name: string, options: Partial<PartyOptions> = {}): Promise<Party> {
  const party = await startParty({ name, ...options })
  parties.push(party)
  return party
}

function traced(name: string, options: Partial<PartyOptions> = {}): Promise<Party> {
  const trace = {
    target: collector.url,
    decorate: 'all',
    flushIntervalMs: 20,
    logger: logged().options.logger,
  } as const
  return plain(name, { ...options, trace: { ...trace, ...options.trace } })
}

const thread = (id: string): Promise<Thread> => collector.get(`/api/threads/${id}`)

/** A line for each message: its name, then each hop as `<position> <handler> <outcome>`. */
async function routes(id: string): Promise<string[]> {
  return (await thread(id)).messages.map(
    ({ name, hops }) =>
      `${name}: ${hops.map((hop) => `${hop.position ?? 'X'} ${hop.handler} ${hop.outcome}`).join(', ')}`,
  )
}

async function lastText(id: string, handler: string): Promise<string | undefined> {
  const { hops } = (await thread(id)).messages.find((message) => message.id === id)!
  return hops.find((hop) => hop.handler === handler)?.reports.at(-1)?.text
}

async function expectSuccess(id: string, lines: string[]): Promise<Thread> {
  await expect.poll(() => routes(id)).toEqual(lines)
  const found = await thread(id)
  expect({ status: found.status, findings: found.findings }).toEqual({ status: 'ok', findings: [] })
  return found
}

async function say(link: Link): Promise<string> {
  const message = new DidCommBasicMessage({ content: 'private' })
  await send(link, message)
  return message.id
}

function messageOfType(type: string): DidCommMessage {
  const message = new DidCommMessage()
  return Object.assign(message, { id: message.generateId(), type })
}

describe('through two mediators', () => {
  let link: Link
  let stopPickup: () => Promise<void>
  const via = (name: string, from: string, to: string): string =>
    `${name}: 0 ${from} OK, 1 outer OK, 2 inner OK, X ${to} OK`
  const there = (name: string): string => via(name, 'faber', 'alice')
  const back = (name: string): string => via(name, 'alice', 'faber')

  beforeAll(async () => {
    const [outer, inner] = [await traced('outer'), await traced('inner')]
    const faber = await traced('faber', { trace: { details: true } })
    const alice = await traced('alice', { schemes: [], trace: { decorate: ['didexchange'] } })
    const route = await chainMediators(outer, inner)
    await useMediator(faber, inner)
    await useMediator(alice, inner)
    stopPickup = await startPickup(alice)
    link = await connect(faber, alice, { inviter: route(faber), invitee: route(alice) })
  })

  it('shows every hop of a DID exchange, and no finding', async () => {
    await expectSuccess(link.threadId, [back('request'), there('response'), back('complete')])
  })

  it('shows every hop of an issuance, its time in the queue, and its details but no content', async () => {
    const { threadId, done } = await offerCredential(link)
    await done()
    const lines = [there('offer-credential'), back('request-credential'), there('issue-credential'), back('ack')]
    const [offer] = (await expectSuccess(threadId, lines)).messages
    expect(offer).toMatchObject({ attachmentFormats: ['aries/ld-proof-vc-detail@v1.0'], goalCode: 'aries.vc.issue' })
    expect(offer!.hops[2]!.reports.map(({ text }) => text)).toEqual([
      'PEND (queued for pickup)',
      'PEND (written to an open connection, and still queued)',
      'OK (picked up)',
    ])
    expect(await (await fetch(`${collector.url}/api/export?id=${threadId}`)).text()).not.toMatch(/Bachelor|did:key/)
  })

  it('shows every hop of a proof', async () => {
    const { threadId, done } = await requestProof(link)
    await done()
    await expectSuccess(threadId, [there('request-presentation'), back('presentation'), there('ack')])
  })

  it('finds no fault in any other thread of the set-up', async () => {
    await stopPickup()
    const list = async (): Promise<Thread[]> => (await collector.get('/api/threads?limit=200')).threads
    const isTroubled = ({ status, findings }: Thread): boolean => status !== 'ok' || findings.length > 0
    await expect.poll(async () => (await list()).filter(isTroubled)).toEqual([])
    expect((await list()).map(({ protocol }) => protocol?.name)).toContain('coordinate-mediation')
  })
})

describe('other transports', () => {
  it('traces WebSocket endpoints', async () => {
    const link = await connect(await traced('left', { schemes: ['ws'] }), await traced('right', { schemes: ['ws'] }))
    const { messages } = await expectSuccess(await say(link), ['message: 0 left OK, X right OK'])
    expect(messages[0]!.hops[0]!.endpoint).toBe(link.invitee.agent.didcomm.config.endpoints[0])
  })

  it('traces a mediator that queues and then delivers over a live WebSocket', async () => {
    const messageForwardingStrategy = DidCommMessageForwardingStrategy.QueueAndLiveModeDelivery
    const didcomm = { mediator: { autoAcceptMediationRequests: true, messageForwardingStrategy } }
    const mediator = await traced('live-mediator', { schemes: ['http', 'ws'], didcomm })
    const wallet = await traced('live-wallet', { schemes: [] })
    await useMediator(wallet, mediator)
    await startPickup(wallet, 'live')
    const id = await say(await connect(await traced('sender'), wallet))
    await expectSuccess(id, ['message: 0 sender OK, 1 live-mediator OK, X live-wallet OK'])
    await wallet.stop()
  })

  it('traces a reply over the request’s own connection', async () => {
    const { threadId } = await connect(await traced('server'), await traced('client', { schemes: [] }))
    await expect.poll(async () => (await thread(threadId)).status).toBe('ok')
    expect((await thread(threadId)).messages[1]!.hops[0]!.reports.at(-1)!.text).toBe(
      'OK (sent over an open connection)',
    )
  })

  it('keeps concurrent messages apart', async () => {
    const sender = await traced('busy')
    const [good, broken] = [await connect(sender, await traced('good')), await connect(sender, await traced('broken'))]
    broken.invitee.inbound.failWith = 502
    const ids = await Promise.all(Array.from({ length: 20 }, (_, index) => say(index % 2 ? broken : good)))
    for (const [index, id] of ids.entries()) {
      await expect.poll(() => routes(id)).toEqual([index % 2 ? 'message: 0 busy ERR' : 'message: 0 busy OK, X good OK'])
    }
  })
})

describe('faults show at the right handler', () => {
  const pair = async (options?: Partial<PartyOptions>): Promise<Link> =>
    connect(await traced('sender'), await traced('recipient', options))
  const expectFinding = (id: string, kind: string, handler: string): Promise<void> =>
    expect.poll(async () => (await thread(id)).findings).toContainEqual(expect.objectContaining({ kind, handler }))

  it('a handler that throws', async () => {
    const link = await pair()
    link.invitee.agent.didcomm.registerMessageHandlerMiddleware(() => Promise.reject(new Error('The disk is full')))
    const id = await say(link)
    await expectFinding(id, 'handler-error', 'recipient')
    expect(await lastText(id, 'recipient')).toBe('ERR (The disk is full)')
  })

  it.each([
    ['an invalid message', 'https://didcomm.org/basicmessage/1.0/message', /^ERR \(Error validating message/],
    ['an unknown type', 'https://example.org/unknown/1.0/hello', /^ERR \(.*not supported/],
  ])('%s, and the problem report about it', async (_name, type, text) => {
    const message = messageOfType(type)
    await send(await pair(), message)
    await expectFinding(message.id, 'problem-report', 'recipient')
    await expect.poll(() => lastText(message.id, 'recipient')).toMatch(text)
  })

  it('a message that cannot be decrypted', async () => {
    const { options, reports } = logged()
    const { agent } = await traced('sender')
    const { recipientKey } = await agent.didcomm.mediationRecipient.getRouting({})
    const keys = { recipientKeys: [recipientKey], routingKeys: [], senderKey: null }
    const envelope = agent.context.resolve(DidCommEnvelopeService)
    const packed = await envelope.packMessage(agent.context, new DidCommBasicMessage({ content: 'private' }), keys)
    const stranger = await plain('stranger', { trace: options })
    await fetch(stranger.agent.didcomm.config.endpoints[0]!, { method: 'POST', body: JSON.stringify(packed) })
    await expect
      .poll(() => reports)
      .toMatchObject([{ handler: 'stranger', outcome: 'ERR (could not unpack: No corresponding recipient key found)' }])
  })

  it('an endpoint that answers 500, and then one that is down', async () => {
    const link = await pair()
    link.invitee.inbound.failWith = 500
    const id = await say(link)
    await expect.poll(() => lastText(id, 'sender')).toBe('ERR (the endpoint answered HTTP 500)')

    await link.invitee.inbound.stop()
    const message = new DidCommBasicMessage({ content: 'private' })
    await expect(send(link, message)).rejects.toThrow('undeliverable')
    await expectFinding(message.id, 'handler-error', 'sender')
    expect(await lastText(message.id, 'sender')).toMatch(
      /^ERR \(undeliverable: (connect ECONNREFUSED|other side closed|read ECONNRESET)/,
    )
  })

  it('a mediator whose next hop is down', async () => {
    const [mediator, recipient] = [await traced('mediator'), await traced('recipient')]
    await useMediator(recipient, mediator)
    const link = await connect(await traced('sender'), recipient)
    await recipient.inbound.stop()
    const id = await say(link)
    await expect.poll(() => routes(id)).toEqual(['message: 0 sender OK, 1 mediator ERR'])
  })

  it('a wallet that is offline, until it picks up', async () => {
    const didcomm = { mediationRecipient: { mediatorPickupStrategy: DidCommMediatorPickupStrategy.None } }
    const wallet = await traced('wallet', { schemes: [], didcomm })
    await useMediator(wallet, await traced('mediator'))
    const stopPickup = await startPickup(wallet)
    const link = await connect(await traced('sender'), wallet).finally(stopPickup)
    await wallet.stop()
    const id = await say(link)
    await expectFinding(id, 'unfinished', 'mediator')

    // Starting the same agent again must not hook it twice.
    await wallet.agent.initialize()
    const { connectionId } = (await wallet.agent.didcomm.mediationRecipient.findDefaultMediator())!
    await wallet.agent.didcomm.messagePickup.pickupMessages({ connectionId, protocolVersion: 'v1' })
    const found = await expectSuccess(id, ['message: 0 sender OK, 1 mediator OK, X wallet OK'])
    expect(found.messages[0]!.hops[1]!.reports.map(({ text }) => text)).toEqual([
      'PEND (queued for pickup)',
      'OK (picked up over an open connection)',
    ])
  })

  it('a proof that is declined', async () => {
    const link = await pair({ asksFirst: true, trace: { details: true } })
    const request = await requestProof(link)
    await declineProof(link, request)
    await expectFinding(request.threadId, 'problem-report', 'recipient')
    expect(await thread(request.threadId)).toMatchObject({
      status: 'ok',
      result: 'declined',
      messages: [{}, { problemCode: 'abandoned' }],
    })
  })

  it('a wrong clock', async () => {
    const { threadId, done } = await offerCredential(await pair({ trace: { now: () => Date.now() - 60_000 } }))
    await done()
    await expectFinding(threadId, 'clock-skew', 'recipient')
    await expect.poll(async () => (await thread(threadId)).status).toBe('ok')
  })
})

describe('the agent comes first', () => {
  it('talks to agents and mediators without the plugin', async () => {
    const [mediator, holder] = [await plain('mediator'), await plain('holder')]
    await useMediator(holder, mediator)
    const { threadId, done } = await offerCredential(await connect(await traced('issuer'), holder))
    await done()
    await expectSuccess(threadId, [
      'offer-credential: 0 issuer OK',
      'request-credential: X issuer OK',
      'issue-credential: 0 issuer OK',
      'ack: X issuer OK',
    ])
  })

  it('sends nothing to a target that is not allowed', async () => {
    const sink = await startSink()
    const asker = await traced('asker', { trace: { publicTarget: sink.url } })
    const wary = await traced('wary', { trace: { decorate: 'none' } })
    await (await offerCredential(await connect(asker, wary))).done()
    expect(await wary.tracer!.flush(30_000)).toBe(true)
    expect(wary.tracer!.stats()).toMatchObject({ refused: 3, delivered: 0 })
    expect(sink.requests).toEqual([])
  })

  it('finishes exchanges while the collector hangs or is down, and reports them once it is back', async () => {
    const trace = { timeoutMs: 500 }
    const link = await connect(await traced('issuer', { trace }), await traced('holder', { trace }))
    collector.process.kill('SIGSTOP')
    const issuance = await offerCredential(link)
    await issuance.done()
    await expect.poll(() => link.inviter.tracer!.stats().retried).toBeGreaterThan(0)
    await collector.kill('SIGKILL')
    const proof = await requestProof(link)
    await proof.done()

    collector = await collector.restart()
    for (const { tracer } of [link.inviter, link.invitee]) expect(await tracer!.flush(30_000)).toBe(true)
    await expect
      .poll(() => thread(issuance.threadId))
      .toMatchObject({ status: 'ok', handlers: ['issuer', 'holder'], findings: [] })
    await expect
      .poll(() => thread(proof.threadId))
      .toMatchObject({ status: 'ok', handlers: ['issuer', 'holder'], findings: [] })
    expect([link.inviter, link.invitee].map(({ tracer }) => tracer!.stats().dropped)).toEqual([0, 0])
  })

  it('fails at start, and names the hook, where Credo lacks one', async () => {
    const older: Module = {
      register(manager) {
        manager.registerInstance(
          DidCommMessageSender,
          Object.create(DidCommMessageSender.prototype, { sendMessage: {} }),
        )
      },
    }
    await expect(traced('old', { modules: { older } })).rejects.toMatchObject({
      cause: { message: expect.stringMatching(/has no DidCommMessageSender\.sendMessage.*tested with/) },
    })
  })
})

it('reports each tenant of an agent under its own name', async () => {
  const host = await traced('host')
  const root = host.agent.context
  // As @credo-ts/tenants does: a child context for each tenant, and a provider that picks one for each message.
  const tenants = ['red', 'blue'].map((contextCorrelationId) => {
    const dependencyManager = root.dependencyManager.createChild()
    const context = new AgentContext({ dependencyManager, contextCorrelationId })
    dependencyManager.registerInstance(AgentContext, context)
    return context
  })
  const [red, blue] = tenants.map(
    (context) => ({ ...host, agent: { context, didcomm: context.resolve(DidCommApi) } }) as unknown as Party,
  )
  root.resolve<AgentContextProvider>(InjectionSymbols.AgentContextProvider).getContextForInboundMessage = async (
    message,
  ) => {
    const envelope = root.resolve(DidCommEnvelopeService)
    return Promise.any(
      tenants.map((context) => envelope.unpackMessage(context, { ...(message as any) }).then(() => context)),
    )
  }
  const { threadId } = await connect(red!, blue!)
  await expectSuccess(threadId, [
    'request: 0 host/blue OK, X host/red OK',
    'response: 0 host/red OK, X host/blue OK',
    'complete: 0 host/blue OK, X host/red OK',
  ])
  expect((await thread(threadId)).tenants.sort()).toEqual(['blue', 'red'])
})
