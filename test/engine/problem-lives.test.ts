import { afterEach, beforeEach, expect, test } from 'vitest'
import { HOUR_MS, MINUTE_MS } from '../../collector/base/clock.ts'
import { problemsSchema, type Problem } from '../../collector/threads/problems/schemas.ts'
import { startTestEngine, type TestEngine } from '../support/engine.ts'
import { offerReports } from '../support/offers.ts'
import { T0, wireReport } from '../support/reports.ts'

const RELAY = 'https://relay.example'
const STALL_MS = 6 * MINUTE_MS
const TIME = String.raw`[\d: -]+ UTC`
let running: TestEngine
let made = 0
beforeEach(async () => void (running = await startTestEngine({})))
afterEach(() => running.stop())

type Make = (id: string, atMs: number, index: number) => object[]

/** Posts so many threads that have just happened, and lets them go quiet. */
async function happen(count: number, make: Make, imported = false): Promise<void> {
  const fromMs = running.clock.now() - T0
  running.clock.advance(count + 5000)
  const reports = Array.from({ length: count }, (_, index) => make(`t${made++}`, fromMs + index, index))
  await running.post(reports.flat(), imported)
  await running.track(STALL_MS)
}

const offers =
  (isAnswered: (index: number) => boolean, fields: object = {}): Make =>
  (id, atMs, index) =>
    offerReports({ id, atMs, endpoint: RELAY, isAnswered: isAnswered(index), fields })
const usual = offers((index) => index % 17 !== 8)
const silent = offers(() => false)
const refused = (fields = {}) => offers(() => false, { outcome: 'ERR (HTTP 503)', ...fields })

/** Also checks that each problem is the same by its id, and lists as many threads as it counts. */
async function problems(query = ''): Promise<Problem[]> {
  const found = problemsSchema.parse(await running.get(`/api/problems?${query}`)).problems
  for (const { id, threads, threadFilter, text, state } of found) {
    const listed = await running.get(`/api/threads?limit=1000&${new URLSearchParams(threadFilter)}`)
    expect(listed.threads, text).toHaveLength(threads)
    expect(await running.get(`/api/problems/${id}?${query}`)).toMatchObject({ threads, text, state })
  }
  return found
}
const notNormal = async (query = '') => (await problems(query)).filter(({ state }) => state !== 'normal')
const saying = (pattern: string) => expect.stringMatching(new RegExp(pattern))

test('an outage counts its own threads in any window, recovers, and comes back under the same id', async () => {
  await happen(100, usual)
  await happen(5, silent)
  await happen(20, usual)
  expect(await problems()).toMatchObject([{ state: 'normal', threads: 12 }])

  await happen(40, silent)
  const [outage, rest] = await problems()
  expect(outage).toMatchObject({
    state: 'active',
    threads: 40,
    endpoint: RELAY,
    text: saying(`^${RELAY} has answered none of 40 threads since ${TIME}; before that, 90% were answered.$`),
    inCommon: [],
  })
  expect(rest).toMatchObject({ state: 'normal', threads: 12 })
  expect(await problems(`from=${running.clock.now() - MINUTE_MS}`)).toMatchObject([{ text: outage!.text }])
  expect(await problems(`thread=t${made - 1}`)).toMatchObject([{ id: outage!.id }])

  await happen(30, usual)
  await running.restart({})
  expect(await problems()).toMatchObject([
    {
      id: outage!.id,
      state: 'recovered',
      threads: 40,
      text: saying(`again at ${TIME}, after 6.*; 40 threads were hit.$`),
    },
    { state: 'normal', threads: 14 },
  ])

  await happen(25, silent)
  expect(await notNormal()).toMatchObject([
    { id: outage!.id, state: 'active', threads: 25, episodes: [{ threads: 40 }, { threads: 25, to: null }] },
  ])
})

test('partial loss is found, and is not over at the first answer', async () => {
  await happen(297, usual)
  await happen(
    100,
    offers((index) => index % 2 === 1),
  )
  const text = saying(`left 50 threads unanswered since ${TIME}. It answers 50%; before that, 94% were answered.`)
  expect(await notNormal()).toMatchObject([{ state: 'active', text }])
  await happen(6, usual)
  expect(await notNormal()).toMatchObject([{ state: 'active' }])
  await happen(60, usual)
  expect(await notNormal()).toMatchObject([{ state: 'recovered', threads: 50 }])
})

test('an endpoint that refuses is one problem, which names the release that it began with', async () => {
  await happen(
    100,
    offers(() => true, { release: '1.0' }),
  )
  await happen(40, refused({ release: '1.1' }))
  expect(await problems()).toMatchObject([
    {
      kind: 'handler-error',
      state: 'active',
      threads: 40,
      release: '1.1',
      inCommon: [{ kind: 'release', value: '1.1' }],
    },
  ])
  await happen(
    10,
    offers(() => true),
  )
  expect(await problems()).toMatchObject([
    { state: 'recovered', text: saying('It recovered at .*; 40 threads were hit') },
  ])
})

test('a few errors recover when like threads succeed, and are quiet when nothing shows it', async () => {
  await happen(3, refused())
  await happen(30, (id, atMs) => offerReports({ id, atMs, endpoint: 'https://other.example', isAnswered: true }))
  expect(await problems()).toMatchObject([{ state: 'active' }])
  await running.track(HOUR_MS)
  expect(await problems()).toMatchObject([{ state: 'quiet' }])
  await happen(
    6,
    offers(() => true),
  )
  expect(await problems()).toMatchObject([{ state: 'recovered', episodes: [{ threads: 3 }] }])
  await happen(1, refused())
  expect(await problems()).toMatchObject([{ state: 'active', threads: 4, text: saying('1 of them is since') }])
})

test('a resolved problem comes back only for trouble that happened after that', async () => {
  await happen(3, refused())
  const [{ id }] = (await problems()) as [Problem]
  const resolution = (method: string) => running.get(`/api/problems/${id}/resolution`, { method })
  expect(await resolution('POST')).toMatchObject({ state: 'resolved', regressed: false })
  expect(await resolution('DELETE')).toMatchObject({ state: 'active', resolvedAt: null })
  await resolution('POST')

  await happen(2, (thread, atMs, index) => refused()(thread, atMs - MINUTE_MS, index))
  await happen(2, refused(), true)
  await running.engine.leader?.rebuild()
  expect(await problems()).toMatchObject([{ state: 'resolved', threads: 7, regressed: false }])
  await happen(1, refused())
  expect(await problems()).toMatchObject([{ id, state: 'active', threads: 8, regressed: true }])
  await expect(running.get('/api/problems/nothing/resolution', { method: 'POST' })).rejects.toThrow('404')
})

const proof =
  (fate: 'verified' | 'forged' | 'ignored', handlingMs = 50): Make =>
  (id, atMs) => {
    const report = (messageId: string, name: string, afterMs: number, more: object) =>
      wireReport(messageId, 'verifier', {
        thread: id,
        type: `present-proof/2.0/${name}`,
        atMs: atMs + afterMs,
        ...more,
      })
    const request = report(`${id}.0`, 'request-presentation', 0, { outcome: 'OK (offered out of band)' })
    if (fate === 'ignored') return [request]
    const presented = report(`${id}-proof`, 'presentation', 900 + handlingMs, {
      outcome: 'OK (handled)',
      elapsedMs: handlingMs,
    })
    const ack = report(`${id}-ack.0`, 'ack', 901 + handlingMs, { outcome: 'OK (delivered)' })
    return [request, { ...presented, state: 'done', verified: fate === 'verified' }, ack]
  }

test.each([
  ['stop verifying', proof('forged'), '^61 presentations to verifier did not verify'],
  ['stop being answered', proof('ignored'), '^60 present-proof QR codes of verifier have gone unanswered'],
  ['take longer', proof('verified', 4000), '^verifier has been slow in 60 threads .* it takes 4 s; before that, 50 ms'],
])('QR proofs that %s are an active problem until they no longer do', async (_, trouble, text) => {
  await happen(200, (id, atMs, index) =>
    proof(index % 10 === 3 ? 'ignored' : index === 50 ? 'forged' : 'verified')(id, atMs, index),
  )
  expect(await notNormal()).toEqual([])
  await happen(60, trouble)
  const [problem, ...others] = await notNormal()
  expect(problem).toMatchObject({ state: 'active', text: saying(text) })
  expect(others).toEqual([])
  await happen(20, proof('verified'))
  expect(await notNormal()).toMatchObject([
    { id: problem!.id, state: 'recovered', text: saying('60 threads were hit') },
  ])
})

test('a mediator that stops is named, though senders report no endpoint', async () => {
  const sent: Make = (id, atMs) =>
    offerReports({ id, atMs, endpoint: '', isAnswered: false, fields: { endpoint: undefined } })
  await happen(100, (id, atMs) => [
    ...offerReports({ id, atMs, endpoint: RELAY, isAnswered: true }).map((report) => ({
      ...report,
      endpoint: undefined,
    })),
    wireReport(`${id}.1`, 'mediator', { atMs: atMs + 30, outcome: 'OK (forwarded)' }),
  ])
  await happen(40, sent)
  expect(await notNormal()).toMatchObject([
    { state: 'active', handler: 'mediator', threads: 40, text: saying('^mediator has stopped reporting') },
  ])
})

test('a busy agent that stops reporting is a problem until it reports again', async () => {
  const minute = async () => {
    await running.post(Array.from({ length: 6 }, () => offers(() => true)(`t${made++}`, 0, 0)).flat())
    running.clock.advance(MINUTE_MS - 5000)
  }
  for (let count = 0; count < 20; count++) await minute()
  await running.track(2 * MINUTE_MS)
  expect(await problems()).toEqual([])
  await running.track(3 * MINUTE_MS)
  expect(await problems()).toMatchObject([{ kind: 'silent-agent', handler: 'issuer', state: 'active' }])
  await minute()
  await running.track()
  expect(await problems()).toMatchObject([{ state: 'recovered', text: saying('^issuer began to report again') }])
})
