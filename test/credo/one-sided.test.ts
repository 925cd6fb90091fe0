import { readFileSync } from 'node:fs'
import { EventEmitter, JsonTransformer, W3cCredentialRecord, W3cJsonLdVerifiableCredential } from '@credo-ts/core'
import {
  DidCommAutoAcceptCredential,
  DidCommAutoAcceptProof,
  DidCommBasicMessage,
  DidCommConnectionService,
  DidCommEventTypes,
  type DidCommInboundMessageContext,
} from '@credo-ts/didcomm'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import type { DidTraceModuleOptions } from '../../agent-plugin/node/src/credo/index.ts'
import type { TraceReport, TracerOptions } from '../../agent-plugin/node/src/index.ts'
import { connect, startPickup, useMediator, type Link } from '../../demo/runtime/connections.ts'
import { credentialOffer, declineProof, offerCredential, requestProof, send } from '../../demo/runtime/exchanges.ts'
import { startParty, type Party, type PartyOptions } from '../../demo/runtime/party.ts'
import { showOffer, showProofRequest, type QrForm } from '../../demo/runtime/qr-codes.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { listAll } from '../support/reading.ts'
import { traceparentOf, useOpenTelemetry } from './opentelemetry.ts'
import { storyOf } from './sink.ts'

const readme = readFileSync(new URL('../../agent-plugin/node/README.md', import.meta.url), 'utf8')
const [agentRecipe, mediatorRecipe] = [...readme.matchAll(/new DidTraceModule\((\{.*?\})\)/gs)].map(
  ([, options]) => new Function(`return ${options}`)() as TracerOptions,
)
const FORMS: QrForm[] = ['invitation', 'legacy']

let collector: Collector
const parties: Party[] = []
/** Everything that was posted to the collector. */
const reports: TraceReport[] = []
/** What `faber` does before it handles a message, if anything. */
let beforeHandling: ((context: DidCommInboundMessageContext) => void) | undefined
let faber: Party
let wallet: Party
let link: Link

async function untraced(name: string, options: Partial<PartyOptions> = {}): Promise<Party> {
  parties.push(await startParty({ name, ...options }))
  return parties.at(-1)!
}

function traced(recipe: DidTraceModuleOptions, options: Partial<PartyOptions> = {}): Promise<Party> {
  const recording: TracerOptions['fetch'] = (url, init) => {
    reports.push(...JSON.parse(String(init.body)))
    return fetch(url, init)
  }
  const target = recipe.target!.replace('http://localhost:9700', collector.url)
  return untraced(recipe.handler, { ...options, trace: { ...recipe, target, fetch: recording } })
}

beforeAll(async () => {
  collector = await startCollector({ args: ['--stall-after', '2s'] })
  faber = await traced({
    ...agentRecipe!,
    tags: ({ connection, message, agentContext }) => ({
      ticket: connection?.metadata.get('support')?.ticket,
      said: message instanceof DidCommBasicMessage ? message.content.length : undefined,
      tenant: agentContext?.contextCorrelationId,
    }),
  })
  faber.agent.didcomm.registerMessageHandlerMiddleware(async (context, next) => {
    beforeHandling?.(context)
    await next()
  })
  wallet = await untraced('wallet')
  link = await connect(faber, wallet)
  await (await offerCredential(link)).done()
})
afterAll(async () => {
  await Promise.all(parties.map((party) => party.stop()))
  await collector.stop()
})

async function flush(): Promise<void> {
  await Promise.all(parties.map(({ tracer }) => tracer?.flush(30_000)))
}

async function expectStory(threadId: string, story: unknown[]): Promise<void> {
  await expect.poll(() => flush().then(() => storyOf(reports, threadId))).toEqual(expect.arrayContaining(story))
}

interface Verdict {
  status: string
  /** Each as `<kind>: <text>`. */
  faults: unknown[]
  /** The causes of the alerts that fire for the thread. */
  alerts: unknown[]
}

async function verdictOn(threadId: string): Promise<Verdict> {
  await flush()
  await collector.settle()
  const { status, findings } = await collector.get(`/api/threads/${threadId}`)
  const { alerts } = await collector.get('/api/alerts?state=firing')
  return {
    status,
    faults: findings
      .filter(({ severity }: any) => severity === 'fault')
      .map(({ kind, text }: any) => `${kind}: ${text}`),
    alerts: alerts
      .filter(({ samples }: any) => samples.some((sample: any) => sample.threadId === threadId))
      .map(({ cause }: any) => cause),
  }
}

function expectVerdict(threadId: string, verdict: Partial<Verdict> = {}): Promise<void> {
  return expect.poll(() => verdictOn(threadId)).toEqual({ status: 'ok', faults: [], alerts: [], ...verdict })
}

function expectHandlerError(threadId: string, cause: string): Promise<void> {
  const faults = [expect.stringMatching(new RegExp(`^handler-error: .*${cause}`))]
  return expectVerdict(threadId, { status: 'error', faults, alerts: [expect.stringContaining(cause)] })
}

function failWith(cause: string): void {
  beforeHandling = () => {
    beforeHandling = undefined
    throw new Error(cause)
  }
}

const recordsOf = (threadId: string): TraceReport[] =>
  reports.filter(({ thread_id, msg_id }) => thread_id === threadId && !msg_id)

describe('an issuer and verifier whose wallets are untraced', () => {
  it('connects, and names the connection', async () => {
    await expectStory(link.threadId, ['request OK (handled)', 'OK (record is completed)'])
    const id = link.inviterConnectionId
    expect(recordsOf(link.threadId)).toMatchObject(
      ['request-received', 'response-sent', 'completed'].map((state) => ({ state, record_id: id, connection_id: id })),
    )
    await expectVerdict(link.threadId)
  })

  it.each([
    ['issues', offerCredential],
    ['verifies', requestProof],
  ])('%s over a connection', async (_name, begin) => {
    const { threadId, done } = await begin(link)
    await done()
    await expectStory(threadId, ['OK (record is done)', expect.stringMatching(/^ack OK/)])
    const connections = reports.filter(({ thread_id }) => thread_id === threadId).map((report) => report.connection_id)
    expect(new Set(connections)).toEqual(new Set([link.inviterConnectionId]))
    await expectVerdict(threadId)
  })

  it('finds threads by a connection, a record, a tag and a trace', async () => {
    const inTrace = useOpenTelemetry()
    const customer = await connect(faber, wallet)
    const { connections, credentials } = faber.agent.didcomm
    const connection = await connections.getById(customer.inviterConnectionId)
    connection.metadata.set('support', { ticket: 'HELP-12' })
    await faber.agent.context.resolve(DidCommConnectionService).update(faber.agent.context, connection)
    const [issuance, { traceId }] = await inTrace(async (span) => [await offerCredential(customer), span] as const)
    await issuance.done()
    const { threadId: chat } = await wallet.agent.didcomm.basicMessages.sendMessage(customer.inviteeConnectionId, 'hi')
    await expectStory(chat!, ['message OK (handled)'])
    expect(reports.findLast(({ thread_id }) => thread_id === chat)!.tags).toEqual({
      ticket: 'HELP-12',
      said: '2',
      tenant: faber.agent.context.contextCorrelationId,
    })

    const [record] = await credentials.findAllByQuery({ threadId: issuance.threadId })
    const onConnection = [customer.threadId, issuance.threadId, chat]
    for (const [query, threadIds] of [
      [`q=${connection.id}`, onConnection],
      [`connection=${connection.id}`, onConnection],
      [`q=${record!.id}`, [issuance.threadId]],
      ['q=HELP-12', [issuance.threadId, chat]],
      [`q=${traceId}`, [issuance.threadId]],
    ] as const) {
      const found = async (): Promise<string[]> => (await listAll(collector, query)).map(({ id }) => id).sort()
      await expect.poll(found, { message: query }).toEqual([...threadIds].sort())
    }
  })

  it('gives a message that waited its turn, and the reply, the trace in which it arrived', async () => {
    const inTrace = useOpenTelemetry()
    const { context } = faber.agent
    // This is how Credo's own transports hand a message over. The demo's transport skips the queue behind it.
    const announce = (message: unknown): void =>
      context
        .resolve(EventEmitter)
        .emit(context, { type: DidCommEventTypes.DidCommMessageReceived, payload: { message } })
    const packed: unknown[] = []
    beforeHandling = ({ encryptedMessage }) => void packed.push(encryptedMessage)
    const pings: string[] = []
    for (let count = 0; count < 3; count++) {
      pings.push((await wallet.agent.didcomm.connections.sendPing(link.inviteeConnectionId, {})).threadId)
    }
    beforeHandling = undefined
    await flush()

    const before = reports.length
    const [first, second, third] = structuredClone(packed)
    const spans = [first, second].map((message) => inTrace((span) => (announce(message), traceparentOf(span))))
    announce(third)
    const traceparentsOn = (ping: string): unknown[] =>
      reports
        .slice(before)
        .filter(({ thread_id, outcome }) => thread_id === ping && outcome.startsWith('OK'))
        .map(({ traceparent }) => traceparent)
    await expect
      .poll(() => flush().then(() => pings.map(traceparentsOn)))
      .toEqual([...spans, undefined].map((traceparent) => [traceparent, traceparent]))
  })

  it.each(FORMS)('verifies a proof from a QR code: %s', async (form) => {
    const { threadId, scan } = await showProofRequest(faber, form)
    await scan(wallet)
    await expectStory(threadId, [
      'request-presentation OK (offered out of band)',
      'ack OK (sent over an open connection)',
    ])
    const [proof] = await faber.agent.didcomm.proofs.findAllByQuery({ threadId })
    expect(recordsOf(threadId).map(({ state, verified, record_id }: any) => [state, verified, record_id])).toEqual([
      ['request-sent', undefined, proof!.id],
      ['presentation-received', true, proof!.id],
      ['done', true, proof!.id],
    ])
    await expectVerdict(threadId)
  })

  it.each(FORMS)('issues from a QR code: %s', async (form) => {
    const { threadId, scan } = await showOffer(faber, wallet, form)
    await scan(wallet)
    await expectStory(threadId, ['offer-credential OK (offered out of band)', 'ack OK (handled)'])
    await expectVerdict(threadId)
  })

  it.each(FORMS)('makes a QR code no bigger than an untraced agent does: %s', async (form) => {
    const [ours, plain] = [await showProofRequest(faber, form), await showProofRequest(wallet, form)]
    await expectStory(ours.threadId, ['request-presentation OK (offered out of band)'])
    // Ports, keys and the challenge vary by a character or two. A decorator would add about a hundred.
    expect(ours.url.length).toBeLessThan(plain.url.length + 20)
  })

  it('shows a QR code that nobody scans', async () => {
    const { threadId, url } = await showProofRequest(faber)
    await expectVerdict(threadId, { status: 'unconfirmed' })
    const invitation = await wallet.agent.didcomm.oob.parseInvitation(url)
    const [request] = invitation.getRequests()!
    expect(request).not.toHaveProperty('~trace')
    const hops = reports.filter(({ thread_id, msg_id }) => thread_id === threadId && msg_id)
    expect(hops).toMatchObject([{ msg_id: `${request!['@id']}.0`, parent_thread_id: invitation.id }])
  })

  it('says nothing of a bare invitation, or of an offer that is never handed out', async () => {
    const { id } = (await faber.agent.didcomm.oob.createInvitation()).outOfBandInvitation
    const { message } = await faber.agent.didcomm.credentials.createOffer(await credentialOffer(faber, wallet))
    await flush()
    expect(JSON.stringify(reports)).not.toMatch(new RegExp(`${id}|${message.threadId}`))
  })

  it('throws while it handles a QR proof', async () => {
    const { threadId, scan } = await showProofRequest(faber)
    failWith('The database is locked')
    await scan(wallet)
    await expectHandlerError(threadId, 'The database is locked')
  })

  it('throws on a thread that the wallet starts', async () => {
    failWith('The inbox is full')
    const { threadId } = await wallet.agent.didcomm.basicMessages.sendMessage(link.inviteeConnectionId, 'private')
    await expectHandlerError(threadId!, 'The inbox is full')
  })

  it('gets an answer to a request that it has forgotten', async () => {
    const { threadId, scan } = await showProofRequest(faber)
    const [proof] = await faber.agent.didcomm.proofs.findAllByQuery({ threadId })
    await faber.agent.didcomm.proofs.deleteById(proof!.id)
    await scan(wallet)
    await expectStory(threadId, ['presentation ERR (ProofRecord: No record found for given query)'])
    await expectHandlerError(threadId, 'No record found for given query')
  })

  it('refuses a spent invitation', async () => {
    const { outOfBandId } = await faber.agent.didcomm.connections.getById(link.inviterConnectionId)
    const { outOfBandInvitation } = await faber.agent.didcomm.oob.getById(outOfBandId!)
    const late = await untraced('late')
    const { connectionRecord } = await late.agent.didcomm.oob.receiveInvitation(outOfBandInvitation, { label: 'late' })
    await expectHandlerError(connectionRecord!.threadId!, 'has been already processed')
  })

  describe('with a forged credential', () => {
    let forgerLink: Link

    beforeAll(async () => {
      forgerLink = await connect(faber, await untraced('forger'))
      await (await offerCredential(forgerLink)).done()
      const { w3cCredentials } = forgerLink.invitee.agent
      const [genuine] = await w3cCredentials.getAll()
      const json = JSON.stringify(JsonTransformer.toJSON(genuine!.firstCredential)).replace('Bachelor', 'Doctor')
      await w3cCredentials.deleteById(genuine!.id)
      const forged = JsonTransformer.deserialize(json, W3cJsonLdVerifiableCredential)
      await w3cCredentials.store({ record: W3cCredentialRecord.fromCredential(forged) })
    })

    async function expectNotVerified(threadId: string): Promise<void> {
      await expectStory(threadId, ['OK (record is abandoned)', expect.stringMatching(/^presentation ERR/)])
      expect(recordsOf(threadId).at(-1)).toMatchObject({
        verified: false,
        record_error: 'Not all presentations are valid',
      })
      await expect.poll(() => verdictOn(threadId)).toMatchObject({ status: 'error', alerts: [] })
      expect((await verdictOn(threadId)).faults[0]).toMatch(/^not-verified/)
    }

    it('finds that a QR proof does not verify', async () => {
      const { threadId, scan } = await showProofRequest(faber)
      await scan(forgerLink.invitee)
      await expectNotVerified(threadId)
    })

    it('finds that a proof over a connection does not verify', async () => {
      const { threadId } = await requestProof(forgerLink)
      await expectStory(threadId, ['problem-report OK (delivered)'])
      await expectNotVerified(threadId)
    })
  })

  it('waits for an application that never accepts the request', async () => {
    const { threadId } = await offerCredential(link, { autoAcceptCredential: DidCommAutoAcceptCredential.Never })
    await expectStory(threadId, ['OK (record is request-received)'])
    const faults = [expect.stringMatching(/^awaiting-reply: .*waits for its controller/)]
    await expectVerdict(threadId, { status: 'stalled', faults })
  })

  // Credo verifies a presentation as it comes, so the proof is good whether or not it is acknowledged.
  it('notes an application that never accepts a verified presentation', async () => {
    const { threadId } = await requestProof(link, { autoAcceptProof: DidCommAutoAcceptProof.Never })
    await expectStory(threadId, ['OK (record is presentation-received)'])
    await expectVerdict(threadId)
    expect((await collector.get(`/api/threads/${threadId}`)).findings).toMatchObject([
      { kind: 'awaiting-reply', severity: 'note', text: expect.stringContaining('waits for its controller') },
    ])
  })

  it('keeps only the code of a wallet’s problem report', async () => {
    const reluctant = await connect(faber, await untraced('reluctant', { asksFirst: true }))
    const request = await requestProof(reluctant)
    await declineProof(reluctant, request)
    await expectStory(request.threadId, ['problem-report OK (handled)'])
    expect(recordsOf(request.threadId).at(-1)).toMatchObject({ state: 'abandoned', record_error: 'abandoned' })
    await expectVerdict(request.threadId)
  })

  it('sends to a busy agent that answers 500, and then handles the message and replies', async () => {
    let catchUp!: () => void
    wallet.inbound.busyUntil = new Promise<void>((resolve) => (catchUp = resolve))
    const { threadId, done } = await offerCredential(link)
    wallet.inbound.busyUntil = undefined
    await expectHandlerError(threadId, 'the endpoint answered HTTP').finally(catchUp)
    await done()
    await expectVerdict(threadId)
  })

  it('refuses a repeat delivery, and completes the issuance', async () => {
    let request: unknown
    beforeHandling = ({ encryptedMessage }) => void (request ??= encryptedMessage)
    const { threadId, done } = await offerCredential(link)
    await done()
    beforeHandling = undefined
    await fetch(faber.agent.didcomm.config.endpoints[0]!, { method: 'POST', body: JSON.stringify(request) })
    await expectStory(threadId, [expect.stringMatching(/^request-credential ERR \(.*invalid state/)])
    await expectVerdict(threadId)
  })
})

it('reports a wallet that scans the QR code of an untraced verifier', async () => {
  const [holder, verifier] = [await traced({ ...agentRecipe!, handler: 'holder' }), await untraced('verifier')]
  const [offer, request] = [await showOffer(verifier, holder), await showProofRequest(verifier, 'legacy')]
  for (const { scan } of [offer, request]) await (await scan(holder))()
  await expectStory(offer.threadId, ['offer-credential OK (handled)', 'ack OK (delivered)'])
  await expectStory(request.threadId, [
    'request-presentation OK (handled)',
    'presentation OK (delivered)',
    'ack OK (handled)',
  ])
  for (const { threadId } of [offer, request]) await expectVerdict(threadId)
})

describe('a mediator whose clients are untraced', () => {
  let mediator: Party

  beforeAll(async () => {
    const tags: DidTraceModuleOptions['tags'] = ({ connection }) => ({ client: connection?.id })
    mediator = await traced({ ...mediatorRecipe!, tags }, { schemes: ['http', 'ws'] })
  })

  /** Gives a link from `wallet` to a new client, and a function that ends the client's pickup. */
  async function client(pickup?: 'polling' | 'live'): Promise<[Link, (() => Promise<void>)?]> {
    const party = await untraced('client', pickup && { schemes: [] })
    await useMediator(party, mediator)
    const stopPickup = pickup && (await startPickup(party, pickup))
    return [await connect(wallet, party), stopPickup]
  }

  /** Sends a message to the client, and gives the id of its forward. */
  async function expectForward(to: Link, outcomes: string[]): Promise<string> {
    await flush()
    const known = new Set(reports.map(({ msg_id }) => msg_id))
    await send(to, new DidCommBasicMessage({ content: 'private' }))
    const forward = (): TraceReport[] =>
      reports.filter(
        ({ msg_id, traced_type, outcome }) =>
          !known.has(msg_id) && traced_type?.endsWith('/forward') && outcome !== 'PEND (handling)',
      )
    const mediation = await to.invitee.agent.didcomm.mediationRecipient.findDefaultMediatorConnection()
    const { id } = await mediator.agent.didcomm.connections.getByThreadId(mediation!.threadId!)
    await expect
      .poll(() => flush().then(forward))
      .toMatchObject(outcomes.map((outcome) => ({ outcome, connection_id: id, tags: { client: id } })))
    return forward()[0]!.msg_id!
  }

  async function expectNoFault(id: string): Promise<void> {
    await expectVerdict(id, { status: expect.stringMatching(/^(ok|unconfirmed)$/) })
  }

  it('forwards to an endpoint', async () => {
    const [to] = await client()
    await expectNoFault(await expectForward(to, ['OK (forwarded)']))
  })

  it('writes to a live socket', async () => {
    const [to, stopPickup] = await client('live')
    await expectNoFault(await expectForward(to, ['OK (forwarded over an open connection)']).finally(stopPickup))
  })

  it('queues for a wallet that polls, and shows what waits once it is offline', async () => {
    const [to, stopPickup] = await client('polling')
    await expectNoFault(await expectForward(to, ['PEND (queued for pickup)', 'OK (picked up)']).finally(stopPickup))
    const waiting = await expectForward(to, ['PEND (queued for pickup)'])
    await expectVerdict(waiting, { status: 'stalled', faults: [expect.stringMatching(/^unfinished/)] })

    const { threads } = await collector.get(`/api/threads?handler=${mediator.name}&limit=200`)
    const troubled = threads.filter(({ findings }: any) => findings.some(({ severity }: any) => severity === 'fault'))
    expect(troubled).toMatchObject([{ id: waiting }])
  })
})

it('has raised no alert but for the errors above, and the plugin has had no trouble', async () => {
  const { alerts } = await collector.get('/api/alerts?state=firing')
  const known = /database is locked|inbox is full|No record found|already processed/
  expect(alerts.map(({ cause }: any) => cause).filter((cause: string) => !known.test(cause))).toEqual([])
  for (const { tracer } of parties) if (tracer) expect(tracer.stats()).toMatchObject({ faults: 0, dropped: 0 })
})
