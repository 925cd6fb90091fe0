import { describe, expect, it } from 'vitest'
import { T0, wireReport as report } from '../../test/support/reports.ts'
import { catalogue, exchange, findingsOf, heard, RECEIVED_AT_MS, threadOf } from '../../test/support/threads.ts'
import type { Thread } from './model/thread.ts'
import { reconstruct } from './reconstruct.ts'

const hopsOf = (thread: Thread) => thread.messages[0]!.hops
const untimed = { str_time: null, elapsed_milli: null }

describe('routes', () => {
  it('orders hops by number, and times each', () => {
    const forwards = Array.from({ length: 10 }, (_, n) =>
      report(`m.${n + 1}`, `relay-${n + 1}`, { atMs: n * 10 + 10, elapsedMs: 3 }),
    )
    const thread = threadOf([
      report('m', 'bob', { atMs: 150, elapsedMs: 45 }),
      ...forwards.reverse(),
      report('m.0', 'ann'),
    ])
    expect(hopsOf(thread).map((hop) => hop.position)).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, null])
    expect(thread).toMatchObject({
      status: 'ok',
      findings: [],
      durationMs: 150,
      messages: [{ from: 'ann', to: 'bob' }],
    })
    expect(thread.timeSplit).toMatchObject({ handlingMs: 75, transitMs: 75 })
    expect(hopsOf(thread).at(-1)).toMatchObject({ kind: 'receive', handlingMs: 45, transitMs: 5 })
  })

  it('reads an untyped suffix as a hop number only when its base is known', () => {
    const wires = ['m', 'm.1', 'order.7'].map((msg_id) => ({ msg_id, thread_id: 'm' }))
    expect(threadOf(wires).messages.map(({ id, hops }) => [id, hops.length])).toEqual([
      ['m', 2],
      ['order.7', 1],
    ])
  })

  it('gives a lone numbered forward no type, since the mediator cannot see it', () => {
    expect(threadOf([report('m.1', 'relay')])).toMatchObject({
      protocol: null,
      status: 'unconfirmed',
      messages: [{ id: 'm', type: null }],
    })
  })

  it.each([
    ['OK', 'forward'],
    ['ERR', 'thread'],
    ['PEND', 'thread'],
  ])('makes an unnumbered forward with %s a %s', (outcome, kind) => {
    const wire = report('m', 'relay', { type: 'routing/1.0/forward', outcome })
    expect(reconstruct([heard(wire)], { rootId: 'm', catalogue }).kind).toBe(kind)
  })

  it('takes the last outcome that is stated, and the final one of two in an instant', () => {
    const wires = [
      report('m', 'bob', { outcome: 'OK' }),
      report('m', 'bob', { outcome: 'PEND' }),
      report('m', 'bob', { atMs: 5, outcome: '?' }),
    ]
    expect(hopsOf(threadOf(wires))[0]).toMatchObject({ outcome: 'OK', handlingMs: 5 })
  })

  it('gathers what plugins say of a message', () => {
    const wires = [
      report('m.0', 'ann', { attachment_formats: ['a'], endpoint: 'https://b.test' }),
      report('m', 'bob', { attachment_formats: ['a', 'b'], goal_code: 'g' }),
    ]
    expect(threadOf(wires).messages).toMatchObject([
      { attachmentFormats: ['a', 'b'], goalCode: 'g', hops: [{ endpoint: 'https://b.test' }, {}] },
    ])
  })
})

describe('times', () => {
  it('works nothing out from a receipt, or from one report with no elapsed time', () => {
    const thread = threadOf([report('m.0', 'ann', { elapsed_milli: null }), report('m', 'bob', untimed)])
    expect(thread).toMatchObject({ durationMs: null, timeSplit: null, findings: [] })
    expect(hopsOf(thread)).toMatchObject([
      { handlingMs: null },
      { handlingMs: null, transitMs: null, reports: [{ at: new Date(RECEIVED_AT_MS).toISOString(), timed: false }] },
    ])
  })

  it('counts transit from the last report before the next hop had the message', () => {
    const transitIfOkAt = (atMs: number) =>
      hopsOf(
        threadOf([
          report('m.0', 'ann', { outcome: 'PEND (sending)' }),
          report('m.0', 'ann', { atMs }),
          report('m', 'bob', { atMs: 30 }),
        ]),
      )[1]!.transitMs
    expect([transitIfOkAt(10), transitIfOkAt(50)]).toEqual([20, 30])
  })

  it.each([
    ['the pickup is reported', [report('m.1', 'relay', { atMs: 5010, outcome: 'OK (picked up)' })]],
    ['only the recipient shows the pickup', []],
  ])('shows time in a queue as such when %s', (_name, pickup) => {
    const queued = report('m.1', 'relay', { atMs: 10, outcome: 'PEND (queued for pickup)' })
    const thread = threadOf([
      report('m.0', 'ann'),
      queued,
      ...pickup,
      report('m', 'bob', { atMs: 5020, elapsedMs: 10 }),
    ])
    expect(thread).toMatchObject({ status: 'ok', findings: [], timeSplit: { queueingMs: 5000, largest: 'queueing' } })
    expect(hopsOf(thread)[1]).toMatchObject({ queuedMs: 5000, queued: false })
  })

  it("shows a party's time before its reply as waiting", () => {
    const thread = threadOf(exchange('trust_ping/1.0', ['ann>bob ping', 'bob>ann ping_response']))
    expect(thread.messages[1]).toMatchObject({ waitMs: 90, stepMs: 100 })
    expect(thread.timeSplit).toEqual({
      handlingMs: 8,
      transitMs: 12,
      queueingMs: 0,
      waitingMs: 90,
      unseenMs: 0,
      largest: 'waiting',
    })
  })

  it('ages imported reports by their own times, but never from the future', () => {
    const lastHeardMs = (atMs: number, imported: boolean) =>
      Date.parse(
        reconstruct([heard(report('m', 'bob', { atMs }), { imported })], { rootId: 'm', catalogue }).thread.lastHeardAt,
      )
    expect([lastHeardMs(0, true), lastHeardMs(0, false), lastHeardMs(1e9, true)]).toEqual([
      T0,
      RECEIVED_AT_MS,
      RECEIVED_AT_MS,
    ])
  })
})

describe('stock ACA-Py', () => {
  const DELIVER = 'OutboundTransportManager.DELIVER'
  const phases = (id: string, handler: string, atMs: number, outcomes: string[], parts = {}) =>
    outcomes.map((outcome, index) =>
      report(id, handler, { thread: 'm', atMs: atMs + index, elapsedMs: index, outcome, ...parts }),
    )
  const send = (atMs: number) =>
    phases('m', 'faber', atMs, [`${DELIVER}.START.http://a.test`, `${DELIVER}.END.http://a.test`])

  it('tells sending from receiving, and does not add nested phases up', () => {
    const handled = phases('m', 'alice', 20, [
      'Dispatcher.handle_message.START',
      'BasicHandler.handle.END',
      'Dispatcher.handle_message.END',
    ])
    const thread = threadOf([...send(0), ...handled])
    expect(thread).toMatchObject({ status: 'ok', findings: [] })
    expect(hopsOf(thread)).toMatchObject([
      { kind: 'send', position: 0, endpoint: 'http://a.test' },
      { kind: 'receive', handlingMs: 2 },
    ])
  })

  it('keeps a hop pending while any phase is open', () => {
    const thread = threadOf(phases('m', 'alice', 0, ['Dispatcher.handle_message.START', 'BasicHandler.handle.END']))
    expect([thread.status, ...findingsOf(thread)]).toEqual(['stalled', 'unfinished alice'])
  })

  it("does not take a handler's event about its reply for a receipt", () => {
    expect(threadOf(phases('m', 'faber', 0, ['V20CredRequestHandler.issue.END'])).messages).toMatchObject([
      { from: 'faber', to: null },
    ])
  })

  it('reads repeated deliveries as failing, not as delivered', () => {
    const thread = threadOf([0, 1, 2, 3, 4].flatMap((attempt) => send(attempt * 10_000)))
    expect([thread.status, ...findingsOf(thread)]).toEqual(['unconfirmed', 'retried faber', 'no-receipt faber'])
    expect(thread.findings[0]!.text).toContain('to http://a.test 5 times')
  })

  it.each(['N/A', 'm'])('makes a webhook with the message id %s a side event', (id) => {
    const webhook = phases(id, 'alice', 30, [`${DELIVER}.START.http://ctl.test/topic/problem_report/`])
    expect(threadOf([report('m', 'alice'), ...webhook])).toMatchObject({
      status: 'ok',
      reportCount: 2,
      durationMs: 0,
      events: [{ kind: 'webhook' }],
    })
  })

  it('sees no stuck message in the proposal that an admin route makes up', () => {
    const wires = phases('m', 'faber', 0, ['credential_exchange_send.START'], {
      type: 'issue-credential/2.0/propose-credential',
    })
    expect(threadOf(wires)).toMatchObject({ status: 'ok', messages: [], findings: [] })
  })

  it("lets a plugin's outcome beat the stock phases beside it", () => {
    const thread = threadOf([
      report('m.0', 'faber', { outcome: 'PEND (sending)' }),
      report('m.0', 'faber', { atMs: 1, outcome: 'ERR (refused)' }),
      ...send(1),
    ])
    expect([thread.status, ...findingsOf(thread)]).toEqual(['error', 'handler-error faber'])
  })
})

describe('reports with no message', () => {
  it.each([
    [{ outcome: 'ERR (cannot decrypt)' }, 'error', ['handler-error bob']],
    [{ outcome: 'OK' }, 'ok', []],
    [{ outcome: 'OK', thread_id: 'm' }, 'unconfirmed', []],
  ])('makes a thread of %j', (wire, status, findings) => {
    const thread = threadOf([{ handler: 'bob', ...wire }])
    expect([thread.status, findingsOf(thread), thread.events.length, thread.handlers]).toEqual([
      status,
      findings,
      1,
      ['bob'],
    ])
  })
})
