import { DidCommBasicMessage } from '@credo-ts/didcomm'
import { expect, it, onTestFinished } from 'vitest'
import { connect } from '../../demo/runtime/connections.ts'
import { offerCredential, send } from '../../demo/runtime/exchanges.ts'
import { startParty } from '../../demo/runtime/party.ts'
import { traceparentOf, useOpenTelemetry } from './opentelemetry.ts'
import { logged, startSink } from './sink.ts'

it.each(['http', 'mailto', 'log', 'message'])(
  'keeps connections, records, tags and traces from a peer that asks for reports by %s, and off the wire',
  async (kind) => {
    const inTrace = useOpenTelemetry()
    const [own, theirs] = [await startSink(), await startSink()]
    const asked = { http: theirs.url, mailto: 'mailto:traces@example.org' }[kind] ?? kind
    const [mailedOrLogged, wire]: [string[], string[]] = [[], []]
    const ours = await startParty({
      name: 'ours',
      trace: {
        target: own.url,
        decorate: 'all',
        allow: [asked],
        tags: { ticket: 'HELP-12' },
        mail: { sendMail: async ({ text }) => mailedOrLogged.push(text) },
        logger: { info: (line) => mailedOrLogged.push(line), warn: () => {} },
      },
    })
    const peer = await startParty({
      name: 'peer',
      trace: { ...logged().options, publicTarget: asked, decorate: 'all' },
    })
    for (const party of [ours, peer]) onTestFinished(party.stop)
    peer.agent.didcomm.registerMessageHandlerMiddleware(({ message }, next) => {
      wire.push(JSON.stringify(message.toJSON()))
      return next()
    })
    ours.agent.didcomm.registerMessageHandlerMiddleware(async ({ message, connection }, next) => {
      if (message instanceof DidCommBasicMessage) throw new Error(`Connection ${connection?.id} is blocked`)
      await next()
    })

    const link = await connect(peer, ours)
    const { threadId, done } = await offerCredential(link)
    await done()
    const blocked = new DidCommBasicMessage({ content: 'private' })
    await send(link, blocked)
    const connectionId = link.inviteeConnectionId
    await expect
      .poll(() => own.reports())
      .toContainEqual(expect.objectContaining({ outcome: `ERR (Connection ${connectionId} is blocked)` }))
    // With `message`, the report of the error travels in this.
    const span = await inTrace(async (span) => {
      await ours.agent.didcomm.basicMessages.sendMessage(connectionId, 'private', blocked.id)
      // With `message`, the reports of the message before travel in this one.
      await ours.agent.didcomm.basicMessages.sendMessage(connectionId, 'private', blocked.id)
      return span
    })
    await expect.poll(() => wire.filter((text) => text.includes('"content"'))).toHaveLength(2)
    expect(await ours.tracer!.flush(30_000)).toBe(true)

    const [record] = await ours.agent.didcomm.credentials.findAllByQuery({ threadId })
    expect(own.reports()).toEqual(
      expect.arrayContaining([
        expect.objectContaining({ thread_id: threadId, outcome: 'OK (handled)', connection_id: connectionId }),
        expect.objectContaining({ state: 'done', record_id: record!.id, connection_id: connectionId }),
        expect.objectContaining({ tags: { ticket: 'HELP-12' }, traceparent: traceparentOf(span) }),
      ]),
    )
    const elsewhere = [...theirs.requests.map(({ body }) => body), ...mailedOrLogged, ...wire].join('\n')
    expect(elsewhere).toContain('ERR (Connection [id] is blocked)')
    expect(elsewhere).not.toMatch(
      /connection_id|record_id|record_error|"state"|"verified"|record is|"tags"|traceparent/,
    )
    for (const id of [connectionId, record!.id, 'HELP-12', span.traceId, span.spanId])
      expect(elsewhere).not.toContain(id)
  },
)
