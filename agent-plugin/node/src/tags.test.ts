import { describe, expect, it, vi } from 'vitest'
import { logged } from '../../../test/credo/sink.ts'
import { Tracer, type TracerOptions } from './index.ts'

const TYPE = 'https://didcomm.org/trust_ping/1.0/ping'
const many = (count: number): Record<string, string> =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`tag${index}`, 'x']))

/** Sends two messages, each of which has two reports. */
async function sendTwo(tags: unknown) {
  const { options, reports, warnings } = logged()
  const tracer = new Tracer({ handler: 'faber', ...options, reportAll: true, tags: tags as TracerOptions['tags'] })
  for (const id of ['a', 'b']) await tracer.sending({ '@id': id, '@type': TYPE }, { connectionId: 'c1' }).run(() => {})
  await tracer.flush(30_000)
  expect(reports.map(({ outcome }) => outcome.split(' ')[0])).toEqual(['PEND', 'OK', 'PEND', 'OK'])
  return { tags: reports.map((report) => report.tags), warnings, faults: tracer.stats().faults }
}

describe('tags as an object', () => {
  it('are on every report of a hop, up to each limit', async () => {
    const atLimits = { ...many(14), ['n'.repeat(64)]: 'v'.repeat(256) }
    const { tags, faults } = await sendTwo({ ...atLimits, build: 12, unset: undefined })
    expect(tags).toEqual(Array(4).fill({ ...atLimits, build: '12' }))
    expect(faults).toBe(0)
  })

  it.each<[string, unknown]>([
    ['17 names', many(17)],
    ['a name of 65 characters', { ['n'.repeat(65)]: 'secret' }],
    ['an empty name', { '': 'secret' }],
    ['a value of 257 characters', { ticket: 'secret'.padEnd(257) }],
    ['a nested value', { ticket: { id: 'secret' } }],
    ['a list', ['secret']],
    ['a Map', new Map([['ticket', 'secret']])],
    ['text', 'ticket=secret'],
    ['an async function', async () => ({})],
  ])('are refused at start: %s', (_name, tags) => {
    const make = (): Tracer => new Tracer({ handler: 'faber', target: 'log', tags: tags as TracerOptions['tags'] })
    expect(make).toThrow('"tags" must be a function that is not async, or an object of up to 16 names')
    expect(make).not.toThrow('secret')
  })

  it('need a target', () => {
    expect(() => new Tracer({ handler: 'faber', tags: { a: 'b' } })).toThrow('"tags" needs "target"')
  })
})

describe('a tags function', () => {
  it('is asked once a hop, with the message’s ids and its connection', async () => {
    const ask = vi.fn(({ id }) => (id === 'a' ? { ticket: 'HELP-12' } : undefined))
    const { tags, faults } = await sendTwo(ask)
    expect(tags).toEqual([{ ticket: 'HELP-12' }, { ticket: 'HELP-12' }, undefined, undefined])
    expect(ask.mock.calls).toEqual(
      ['a', 'b'].map((id) => [
        { id, type: TYPE, protocol: 'trust_ping', threadId: id, handler: 'faber', connectionId: 'c1' },
      ]),
    )
    expect(faults).toBe(0)
  })

  it('is asked again once the connection is found, and never for a peer’s target alone', async () => {
    const { options, reports } = logged()
    const ask = vi.fn(({ connectionId }) => ({ connectionId }))
    const tracer = new Tracer({ handler: 'faber', ...options, allow: ['message'], tags: ask })
    tracer.receiving({ '@id': 'theirs', '~trace': 'message' }).ok()
    expect(ask).not.toHaveBeenCalled()
    const hop = tracer.receiving({ '@id': 'ours', '~trace': 'log' })
    hop.pend('handling')
    hop.connectionId = 'c1'
    hop.ok()
    await tracer.flush(30_000)
    expect(reports.map(({ tags }) => tags)).toEqual([undefined, { connectionId: 'c1' }])
  })

  it.each<[string, () => unknown, object | undefined, string]>([
    ['throws', () => JSON.parse('{'), undefined, 'function threw'],
    ['gives too many', () => many(17), many(16), 'left tags out'],
    ['gives one too long', () => ({ long: 'v'.repeat(257), short: 'v' }), { short: 'v' }, 'left tags out'],
    ['gives text', () => 'HELP-12', undefined, 'left tags out'],
    ['gives a promise that rejects', () => Promise.reject(new Error('no database')), undefined, 'left tags out'],
  ])('that %s is counted and logged once, and the message goes on', async (_name, ask, kept, warning) => {
    expect(await sendTwo(ask)).toEqual({
      tags: Array(4).fill(kept),
      warnings: [expect.stringContaining(warning)],
      faults: 2,
    })
  })
})
