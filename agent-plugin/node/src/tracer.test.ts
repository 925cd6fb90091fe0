import { randomUUID } from 'node:crypto'
import { hostname } from 'node:os'
import fc from 'fast-check'
import { afterEach, describe, expect, it, vi } from 'vitest'
import { logged, startSink } from '../../../test/credo/sink.ts'
import { describeError } from './cause.ts'
import { Tracer, type TracerOptions } from './index.ts'

const T0 = Date.parse('2026-03-01T10:00:00Z')

function ping(id: string, more: object = {}): Record<string, any> {
  return { '@id': id, '@type': 'https://didcomm.org/trust_ping/1.0/ping', ...more }
}

function setUp(options: Partial<TracerOptions> = {}) {
  const log = logged()
  const tracer = new Tracer({ handler: 'faber', ...log.options, ...options })
  const outcomes = async (): Promise<string[]> => (
    await tracer.flush(30_000),
    log.reports.map(({ outcome }) => outcome)
  )
  return { tracer, outcomes, ...log }
}

afterEach(() => void vi.useRealTimers())

describe('options', () => {
  it.each<[object, string]>([
    [{ handler: undefined }, '"handler" is required'],
    [{ targets: 'log' }, '"targets" is unknown'],
    [{ decorate: 'all' }, '"decorate" needs "target"'],
    [{ reportAll: true }, '"reportAll" needs "target"'],
    [{ target: 'log', decorate: true }, '"decorate" must be'],
    [{ target: 'localhost:9700/secret' }, '"target" takes an http or https URL'],
    [{ target: 'log', token: 'secret' }, '"token" needs an http or https "target"'],
    [{ target: 'http://127.0.0.1', token: 'secret\n' }, '"token" must be printable'],
    [{ allow: ['*'] }, '"allow" takes'],
    [{ allow: 'log' }, '"allow" must be a list'],
    [{ allow: ['mailto:traces@example.org'] }, 'needs "mail"'],
    [{ sampleRate: 1.01 }, 'from 0 to 1'],
    [{ maxQueueSize: 0 }, 'whole number from 1'],
    [{ timeoutMs: 2 ** 31 }, 'whole number'],
  ])('refuses %j without repeating a secret', (options, message) => {
    const make = (): Tracer => new Tracer({ handler: 'faber', ...options })
    expect(make).toThrow(message)
    expect(make).not.toThrow('secret')
  })
})

describe('reports', () => {
  it('counts elapsed time from receipt, then from the last report, and stamps each when it is composed', async () => {
    let nowMs = T0
    const { tracer, reports } = setUp({ reportAll: true, now: () => nowMs })
    const hop = tracer.receiving(ping('a'), { startedAtMs: T0 - 5 })
    nowMs += 20
    hop.pend('queued for pickup')
    nowMs += 300
    hop.endpoint = 'wss://user:secret@mediator.example:8443/t/secret?key=secret'
    hop.ok()
    nowMs -= 1000
    hop.ok()
    await tracer.flush(30_000)
    expect(reports).toMatchObject([
      { str_time: '2026-03-01T10:00:00.020Z', timestamp: (T0 + 20) / 1000, elapsed_milli: 25 },
      { elapsed_milli: 300, outcome: 'OK (handled)', endpoint: 'wss://mediator.example:8443' },
      { elapsed_milli: 0 },
    ])
  })

  it('passes on what `run` returns or throws, and states one outcome', async () => {
    const { tracer, outcomes } = setUp({ reportAll: true })
    const error = new Error('no route', { cause: new Error('connect ECONNREFUSED') })
    expect(await tracer.sending(ping('a')).run(() => 7)).toBe(7)
    await expect(tracer.receiving(ping('b')).run(() => Promise.reject(error))).rejects.toBe(error)
    const queued = tracer.receiving(ping('c'))
    await queued.run(() => queued.pend('queued for pickup'))
    expect(await outcomes()).toEqual([
      'PEND (sending)',
      'OK (delivered)',
      'ERR (no route: connect ECONNREFUSED)',
      'PEND (queued for pickup)',
    ])
  })

  it('does not call a write to a socket delivered', async () => {
    const { tracer, outcomes } = setUp({ reportAll: true })
    const forward = { '@id': 'b', '@type': 'https://didcomm.org/routing/1.0/forward' }
    for (const hop of [tracer.sending(ping('a')), tracer.receiving(forward)]) {
      await hop.run(() => (hop.endpoint = 'WSS://peer.example'))
    }
    expect((await outcomes()).slice(1)).toEqual([
      'OK (sent over an open connection)',
      'OK (forwarded over an open connection)',
    ])
  })

  it('says that a handler is at work once it has taken a second', async () => {
    vi.useFakeTimers()
    const { tracer, reports } = setUp({ reportAll: true })
    void tracer.receiving(ping('a')).run(() => new Promise((resolve) => setTimeout(resolve, 999)))
    void tracer.receiving(ping('b')).run(() => new Promise((resolve) => setTimeout(resolve, 1001)))
    await vi.runAllTimersAsync()
    expect(reports.map(({ msg_id, outcome }) => `${msg_id} ${outcome}`)).toEqual([
      'a OK (handled)',
      'b PEND (handling)',
      'b OK (handled)',
    ])
  })

  it.each<[TracerOptions['redactErrors'], unknown, string]>([
    [true, new RangeError('Alice is 17'), 'ERR (RangeError)'],
    [(cause) => cause.replace(/\d+/, 'N'), new RangeError('Alice is 17'), 'ERR (Alice is N)'],
    [() => JSON.parse('{'), new RangeError('Alice is 17'), 'ERR (redacted)'],
    [false, new SyntaxError('Unexpected token, "Alice is 17" is not valid JSON'), 'ERR (invalid JSON)'],
    [false, new AggregateError([new Error('connect ECONNREFUSED')]), 'ERR (connect ECONNREFUSED)'],
    [false, new Error('bad https://didcomm.org/a/1.0/b.'), 'ERR (bad https://didcomm.org/a/1.0/b.)'],
    [false, null, 'ERR (unknown error)'],
  ])('with redactErrors %s, reports %s as %s', async (redactErrors, error, outcome) => {
    const { tracer, outcomes } = setUp({ reportAll: true, redactErrors })
    tracer.receiving(ping('a')).fail(error)
    expect(await outcomes()).toEqual([outcome])
  })

  it('reports 60 unreadable messages a minute, with no ids', async () => {
    let nowMs = T0
    const { tracer, reports, outcomes } = setUp({ now: () => nowMs })
    for (let count = 0; count < 61; count++) tracer.unreadable(new Error('no key'))
    nowMs += 60_000
    tracer.unreadable(new Error('no key'))
    expect(await outcomes()).toEqual(Array(61).fill('ERR (could not unpack: no key)'))
    expect(reports[0]).not.toHaveProperty('msg_id')
    expect(tracer.stats().dropped).toBe(1)
  })
})

describe('choosing threads', () => {
  it('decorates with one call, and then follows the thread', () => {
    const { tracer } = setUp()
    const first = tracer.decorate(ping('a'), { fullRoute: false })
    const second = ping('b', { '~thread': { thid: 'a' } })
    tracer.sending(first)
    tracer.sending(second)
    for (const message of [first, second]) {
      expect(message['~trace']).toEqual({ target: 'log', full_thread: true, 'full-route': false })
    }
  })

  it('takes a function as its rule', () => {
    const { tracer } = setUp({ decorate: ({ protocol, threadId }) => protocol === 'trust_ping' && threadId === 'a' })
    expect(['a', 'b'].map((id) => tracer.sending(ping(id)).traced)).toEqual([true, false])
  })

  it('follows a peer’s thread that the function picks by its first message, and asks for nothing on it', () => {
    const { tracer } = setUp({ decorate: ({ id }) => id === 'a' })
    const reply = ping('c', { '~thread': { thid: 'a' } })
    const hops = [tracer.receiving(ping('a')), tracer.receiving(ping('b')), tracer.sending(reply)]
    expect(hops.map(({ traced }) => traced)).toEqual([true, false, true])
    expect(reply).not.toHaveProperty('~trace')
  })

  it('samples the stated share, and the same threads in every agent', () => {
    const ids = Array.from({ length: 4000 }, () => randomUUID())
    const sender = setUp({ decorate: 'all', sampleRate: 0.2 }).tracer
    const mediator = setUp({ reportAll: true, sampleRate: 0.2 }).tracer
    const picked = ids.filter((id) => sender.sending(ping(id)).traced)
    const forward = (id: string): object => ({ '@id': `${id}.1`, '@type': 'https://didcomm.org/routing/1.0/forward' })
    expect(ids.filter((id) => mediator.receiving(forward(id)).traced)).toEqual(picked)
    expect(picked.length / ids.length).toBeCloseTo(0.2, 1)
  })

  it('forgets the thread that has been quiet longest, and keeps tenants apart', () => {
    const { tracer } = setUp({ maxThreads: 2 })
    const reply = (thid: string, handler?: string): boolean =>
      tracer.sending(ping(`re-${thid}`, { '~thread': { thid } }), { handler }).traced
    const ask = (id: string): unknown => tracer.receiving(ping(id, { '~trace': { target: 'log', full_thread: true } }))
    ;['a', 'b', 'a', 'c'].forEach(ask)
    expect([reply('b'), reply('a'), reply('c'), reply('c', 'other tenant')]).toEqual([false, true, true, false])
  })

  it('counts each refusal, tells the observer, and warns once', () => {
    const onRefusal = vi.fn()
    const { tracer, warnings } = setUp({ onRefusal })
    for (const id of ['a', 'b']) tracer.receiving(ping(id, { '~trace': 'https://peer.example/t/secret' }))
    expect(tracer.stats().refused).toBe(2)
    expect(onRefusal).toHaveBeenLastCalledWith({
      target: 'https://peer.example/t/secret',
      messageId: 'b',
      handler: 'faber',
    })
    expect(warnings).toEqual([expect.stringContaining('"https://peer.example"')])
  })
})

describe('offers', () => {
  it('reports a message once, leaves it as it is, and traces the rest of its thread', async () => {
    const { tracer, reports, outcomes } = setUp({ decorate: ['trust_ping'], reportAll: false })
    const offer = Object.freeze(ping('a'))
    for (const invitationId of ['first', 'second']) tracer.offered(offer, { invitationId })
    tracer.offered({ '@id': 'b', '@type': 'https://didcomm.org/basicmessage/1.0/message' })
    tracer.receiving(ping('c', { '~thread': { thid: 'a' } })).ok()
    expect(await outcomes()).toEqual(['OK (offered out of band)', 'OK (handled)'])
    expect(reports[0]).toMatchObject({ msg_id: 'a.0', thread_id: 'a', parent_thread_id: 'first' })
    expect(tracer.stats().faults).toBe(0)
  })
})

describe('replicas', () => {
  it('names each process by its host and a suffix, unless told a name', async () => {
    const instances = []
    for (const instance of [undefined, undefined, 'pod-b']) {
      const { options, reports } = logged()
      const tracer = new Tracer({ handler: 'faber', instance, ...options })
      tracer.aside({ ownFields: { queue_id: 'row-7' } }).ok('picked up')
      await tracer.flush(30_000)
      expect(reports).toMatchObject([{ handler: 'faber', queue_id: 'row-7', outcome: 'OK (picked up)' }])
      instances.push(reports[0]?.instance)
    }
    expect(instances).toEqual([expect.stringContaining(hostname()), expect.stringContaining(hostname()), 'pod-b'])
    expect(instances[0]).not.toBe(instances[1])
  })

  it('reports a change to a record whose messages another process had, if the options pick its protocol', async () => {
    const { options, reports } = logged()
    const tracer = new Tracer({ handler: 'faber', decorate: ['present-proof'], ...options })
    for (const protocol of ['present-proof', 'issue-credential', undefined])
      tracer.recordChanged({ threadId: `thread of ${protocol}`, recordId: 'record-1', state: 'done', protocol })
    await tracer.flush(30_000)
    expect(reports.map(({ thread_id }) => thread_id)).toEqual(['thread of present-proof'])
  })

  it.each([
    ['', 'no usable endpoint and no open connection'],
    ['. \n\nReasons:\n\t- ', 'no usable endpoint and no open connection'],
    ['. \n\nReasons:\n\t- The socket is closed\n\t-other', 'The socket is closed'],
  ])('gives Credo’s reason for an undeliverable message in place of the label', (end, reason) => {
    const error = new Error(`Message is undeliverable to connection c (Marker (phone)\n${'Marker '.repeat(400)})${end}`)
    expect(describeError(error, false)).toBe(`Message is undeliverable to connection c: ${reason}`)
  })
})

describe('records', () => {
  const change = (threadId: string, state: string) => ({ threadId, state, recordId: 'record-1' })

  it('reports a change with no message id, and with its error cleaned and redacted', async () => {
    const { tracer, reports } = setUp({ reportAll: true, now: () => T0, redactErrors: (text) => text.toUpperCase() })
    tracer.receiving(ping('a')).ok()
    const more = { connectionId: 'connection-1', verified: false, error: 'no match for {"name":"Alice"}' }
    tracer.recordChanged({ ...change('a', 'abandoned'), ...more })
    await tracer.flush(30_000)
    expect(reports[1]).toEqual({
      '@type': 'https://didcomm.org/tracing/1.0/trace_report',
      handler: 'faber',
      thread_id: 'a',
      str_time: '2026-03-01T10:00:00.000Z',
      timestamp: T0 / 1000,
      outcome: 'OK (record is abandoned)',
      state: 'abandoned',
      record_id: 'record-1',
      connection_id: 'connection-1',
      verified: false,
      record_error: 'NO MATCH FOR',
      instance: expect.any(String),
    })
  })

  it('holds the latest 8 changes until a message of their thread and tenant is reported', async () => {
    const { tracer, outcomes } = setUp({ decorate: ({ threadId }) => threadId === 'a' })
    for (let step = 0; step < 9; step++) tracer.recordChanged(change('a', `step-${step}`))
    tracer.recordChanged(change('a', 'elsewhere'), { handler: 'other tenant' })
    tracer.recordChanged(change('b', 'unpicked'))
    expect(await outcomes()).toEqual([])
    for (const id of ['a', 'b', 'a']) tracer.receiving(ping(id))
    expect(await outcomes()).toEqual([1, 2, 3, 4, 5, 6, 7, 8].map((step) => `OK (record is step-${step})`))
  })

  it('says nothing of a thread that only a peer’s target is told of', async () => {
    const sink = await startSink()
    const { tracer, outcomes } = setUp({ allow: [sink.url] })
    tracer.receiving(ping('a', { '~trace': { target: sink.url, full_thread: true } })).ok()
    tracer.recordChanged(change('a', 'done'))
    expect(await outcomes()).toEqual([])
    expect(sink.reports().map(({ outcome }) => outcome)).toEqual(['OK (handled)'])
  })

  it('keeps records and connections off the wire when its own target is `message`', () => {
    const { tracer } = setUp({ target: 'message', decorate: 'all' })
    const reply = ping('b', { '~thread': { thid: 'a' } })
    tracer.sending(ping('a'), { connectionId: 'connection-1' }).fail(new Error('connection-1 is closed'))
    tracer.recordChanged(change('a', 'done'))
    tracer.sending(reply)
    expect(JSON.stringify(reply)).toContain('ERR ([id] is closed)')
    expect(JSON.stringify(reply)).not.toMatch(/connection|record/)
    expect(tracer.stats().queued).toBe(0)
  })
})

describe('the target `message`', () => {
  function exchange(sender: Tracer, recipient: Tracer, count: number): Record<string, any> {
    let message = {}
    for (let index = 0; index < count; index++) {
      const [from, to] = index % 2 ? [recipient, sender] : [sender, recipient]
      const hop = from.sending((message = ping(`m${index}`, { '~thread': { thid: 'm0' } })))
      expect(hop.forwards(1)).toEqual([])
      to.receiving(JSON.parse(JSON.stringify(message))).ok()
    }
    return message
  }
  const alice = (): Tracer => new Tracer({ handler: 'alice', allow: ['message'] })
  const hops = (reports: any[]): string[] => reports.map(({ handler, msg_id }) => `${handler} ${msg_id}`)

  it('carries both parties’ reports in the decorator, each once and at most 32', () => {
    const faber = (): Tracer => setUp({ target: 'message', decorate: 'all' }).tracer
    const reports = exchange(faber(), alice(), 3)['~trace'].trace_reports
    expect(hops(reports)).toEqual(['faber m0.0', 'alice m0', 'alice m1.0', 'faber m1', 'faber m2.0'])
    expect(reports[0].timestamp).toBeTypeOf('string')
    expect(exchange(faber(), alice(), 40)['~trace'].trace_reports).toHaveLength(32)
  })

  it('hands carried reports to the collector when it is only the public target', async () => {
    const sink = await startSink()
    const { tracer } = setUp({ target: sink.url, publicTarget: 'message', decorate: 'all' })
    expect(exchange(tracer, alice(), 3)['~trace']).toEqual({ target: 'message', full_thread: true })
    await tracer.flush(30_000)
    expect(hops(sink.reports())).toEqual(['faber m0.0', 'alice m0', 'alice m1.0', 'faber m1', 'faber m2.0'])
  })
})

describe('whatever happens', () => {
  it('keeps the exceptions of the operator’s functions from the agent', async () => {
    const explode = (): never => JSON.parse('{') as never
    const logger = { info: explode, warn: explode }
    const { tracer } = setUp({ decorate: explode, onRefusal: async () => explode(), logger, reportAll: true })
    expect(await tracer.sending(Object.freeze(ping('a'))).run(() => 'sent')).toBe('sent')
    expect(await tracer.receiving(ping('b', { '~trace': 'message' })).run(() => 'handled')).toBe('handled')
    tracer.decorate(Object.freeze(ping('c')))
    expect(tracer.stats().faults).toBeGreaterThanOrEqual(3)
  })

  it('reads any JSON in any header without a fault', () => {
    const { tracer } = setUp({ reportAll: true, details: true, allow: ['message'] })
    const json = fc.jsonValue({ maxDepth: 2 })
    const or = (value: unknown): fc.Arbitrary<unknown> => fc.oneof(fc.constant(value), json)
    const message = fc.record(
      {
        '@id': or('a'),
        '@type': or('https://didcomm.org/notification/1.0/problem-report'),
        '~thread': fc.oneof(json, fc.record({ thid: json, pthid: json })),
        '~trace': fc.oneof(json, fc.record({ target: or('message'), full_thread: or(true), trace_reports: json })),
        ...Object.fromEntries(['id', 'body', 'trace', 'formats', 'description'].map((name) => [name, json])),
      },
      { requiredKeys: [] },
    )
    fc.assert(
      fc.property(message, json, (plaintext, error) => {
        tracer.receiving(plaintext).fail(error)
        tracer.sending(plaintext).forwards(2)
        expect(tracer.stats().faults).toBe(0)
      }),
      { numRuns: 500 },
    )
  })
})
