import { readFileSync } from 'node:fs'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { readOutcome } from '../../protocol/outcome.ts'
import { writeReport } from '../../protocol/write-report.ts'
import { wireReport } from '../../test/support/reports.ts'
import { catalogue, heard, reportOf } from '../../test/support/threads.ts'
import { bareOutcome } from './bare-outcome.ts'
import { fileReport } from './filing.ts'
import { agentKey, agentOf } from './model/agent-key.ts'
import { reconstruct } from './reconstruct.ts'
import { redactFor } from './redact.ts'

const golden = readFileSync(new URL('../../test/golden/reports.ndjson', import.meta.url), 'utf8')
  .trimEnd()
  .split('\n')
  .map((line) => JSON.parse(line))

describe('a bare outcome', () => {
  it.each([
    ['ERR (wallet 7c1e is locked)', 'ERR'],
    ['error: Record cred-1 not found', 'ERR (not found)'],
    ['PEND (queued for Alice)', 'PEND (queued)'],
    ['OK (forwarded to key 9Zk)', 'OK'],
    ['OutboundTransportManager.DELIVER.START.https://bank.example', 'OutboundTransportManager.DELIVER.START'],
    ['checking Alice.FAIL', 'phase.FAIL'],
    ['Alice is away', ''],
  ])('of %j is %j', (text, bare) => expect(bareOutcome({ text, endpoint: null })).toBe(bare))

  it('reads as the outcome did, and has none of its other words', () => {
    const words =
      'SECRET sending handling retry queued picked-up delivered forwarded offered QR handled .START .END ( ) .'
    const phrase = fc.constantFrom(...words.split(' '), 'open connection', 'handed to an external queue', ' ')
    const made = fc
      .tuple(
        fc.constantFrom('OK', 'ERR ', 'PEND (', 'ok: ', ''),
        fc.array(phrase, { maxLength: 6 }),
        fc.constantFrom('', ' '),
      )
      .map(([token, phrases, gap]) => token + phrases.join(gap))
    const meaning = (text: string) => {
      const { phase, endpoint: _, webhook: __, ...reading } = readOutcome(text)
      return { ...reading, isPhase: phase !== null }
    }
    fc.assert(
      fc.property(fc.oneof(made, fc.constantFrom(...golden.map(({ outcome }) => outcome ?? ''))), (text) => {
        const bare = bareOutcome({ text, endpoint: null })
        fc.pre(text !== 'Successfully_configured_aca-py')
        expect(bare).not.toContain('SECRET')
        expect(meaning(bare)).toEqual(meaning(text))
      }),
      { numRuns: 2000 },
    )
  })
})

describe('a report for a tenant', () => {
  const own = { connection_id: 'conn-4711', record_id: 'r7', queue_id: 'queue-4711', tags: { user: 'user-4711' } }
  const failure = {
    ...own,
    outcome: 'ERR (r7 of user-4711 on connection 99-x is too large for r77)',
    endpoint: 'wss://a.example',
  }

  it('is untouched if it is their own', () => {
    const report = heard(wireReport('m.1', 'relay', { ...failure, tenant: 'town' }))
    expect(redactFor(['bank', 'town'], report)).toBe(report)
  })

  it("keeps all of a shared mediator's hop but its ids", () => {
    const { report } = redactFor(['town'], heard(wireReport('m.1', 'relay', failure)))!
    expect(report).toMatchObject({
      text: 'ERR (… of … on connection … is too large for r77)',
      endpoint: 'wss://a.example',
    })
    expect(JSON.stringify(report)).not.toContain('4711')
  })

  it.each([
    ['a mediator that is a tenant', 'm.1', 'bank'],
    ["the platform's own agent", 'm.0', undefined],
  ])('keeps only the hop of %s', (_, id, tenant) => {
    const { report } = redactFor(['town'], heard(wireReport(id, 'other', { ...failure, tenant })))!
    expect(report).toMatchObject({ messageId: id, handler: 'other', text: 'ERR', endpoint: null })
    expect(JSON.stringify(report)).not.toMatch(/4711|bank/)
  })

  it('is written as it is read', () => {
    for (const wire of [...golden, { msg_id: 'm', timestamp: 1772359200.123456 }]) {
      const seen = redactFor(['nobody'], heard(wire))
      if (seen) expect(reportOf(JSON.parse(writeReport(seen.report)))).toEqual(seen.report)
    }
  })
})

it('gives each party of a thread the status that the platform sees, unless that rests on another’s own records', () => {
  const threads = new Map<string, object[]>()
  for (const wire of golden) {
    const id = fileReport(reportOf(wire)).anchor ?? ''
    const root = golden.find((other) => other.msg_id?.replace(/\.0$/, '') === id && other.thread_id)?.thread_id ?? id
    threads.set(root, [...(threads.get(root) ?? []), { ...wire, tenant: wire.handler ?? 'unknown' }])
  }
  threads.delete('')
  let compared = 0
  for (const [rootId, wires] of threads) {
    const all = wires.map((wire) => heard(wire))
    for (const tenant of reconstruct(all, { rootId, catalogue }).thread.tenants) {
      const shown = all.filter((one) => redactFor([tenant], one))
      const [whole, view] = [shown, shown.map((one) => redactFor([tenant], one)!)].map(
        (reports) => reconstruct(reports, { rootId, catalogue }).thread,
      )
      const outline = (thread: typeof whole) => [
        thread!.status,
        thread!.durationMs,
        thread!.messages.map(({ id, hops }) => [
          id,
          hops.map((hop) => `${hop.handler} ${hop.outcome} ${hop.errorRole}`),
        ]),
      ]
      expect.soft(outline(view), `${rootId} for ${tenant}`).toEqual(outline(whole))
      compared++
    }
  }
  expect(compared).toBeGreaterThan(50)
})

it('gives an agent back from its key', () => {
  const name = fc.string({ unit: 'grapheme', minLength: 1 }).filter((text) => text === text.trim())
  fc.assert(
    fc.property(name, fc.option(name), (label, tenant) => {
      expect(agentOf(agentKey({ label, tenant }))).toEqual({ label, tenant })
    }),
  )
})
