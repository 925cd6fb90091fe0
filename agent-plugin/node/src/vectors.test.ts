import { readFileSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { describeError } from './cause.ts'
import { Tracer } from './index.ts'
import { crc32 } from './rule.ts'

const vectors = JSON.parse(readFileSync(new URL('../../vectors.json', import.meta.url), 'utf8'))

/** The vectors name hosts that don't exist, so nothing is posted. */
function recordingTracer(options: any): { tracer: Tracer; posts: { to: string; report: any }[] } {
  const posts: { to: string; report: any }[] = []
  const tracer = new Tracer({
    ...options,
    logger: { warn: () => {}, info: (line) => posts.push({ to: 'log', report: line }) },
    async fetch(to, { body }) {
      for (const report of [JSON.parse(String(body))].flat()) posts.push({ to, report })
      return new Response(null, { status: 202 })
    },
  })
  return { tracer, posts }
}

describe('the vectors that both plugins share', () => {
  it.each<any>(vectors.scenarios)('$name', async ({ options, steps }) => {
    const { tracer, posts } = recordingTracer(options)
    for (const step of steps) {
      const refusedBefore = tracer.stats().refused
      const message = structuredClone(step.send ?? step.receive)
      const hop = step.send ? tracer.sending(message) : tracer.receiving(message)
      hop.ok()
      await tracer.flush(30_000)

      const made = posts.splice(0)
      const reportsEach = step.send ? 2 : 1
      expect(made.map(({ to }) => to).sort()).toEqual(
        step.to.flatMap((to: string) => Array(reportsEach).fill(to)).sort(),
      )
      for (const { report } of made) {
        const { '@type': type, outcome, str_time, timestamp, elapsed_milli, instance, ...rest } = report
        expect(type).toBe('https://didcomm.org/tracing/1.0/trace_report')
        expect(rest).toEqual(step.report)
      }
      if (step.send) expect(message['~trace'] ?? null).toEqual(step.decorator)
      else expect(message).toEqual(step.receive)
      expect(hop.forwards(step.layers ?? 0)).toEqual(step.forwards ?? [])
      expect(tracer.stats().refused - refusedBefore).toBe(step.refused ? 1 : 0)
    }
    expect(tracer.stats().faults).toBe(0)
  })

  it.each<any>(vectors.declines)('takes $text for a decline: $declined', async ({ text, phrases, name, declined }) => {
    const [target, peer] = ['https://traces.example/', 'https://peer.example/']
    const options = { handler: 'faber', target, reportAll: true, allow: [peer], release: '2.4.0' }
    const { tracer, posts } = recordingTracer({ ...options, declinePhrases: phrases })
    const type = `https://didcomm.org/issue-credential/2.0/${name ?? 'problem-report'}`
    const description = { code: 'issuance-abandoned', en: text }
    tracer.receiving({ '@id': 'problem-0001', '@type': type, description, '~trace': { target: peer } }).ok()
    await tracer.flush(30_000)

    const [own, peers] = [target, peer].map((url) => posts.find(({ to }) => to === url)?.report)
    expect([own.declined, own.release]).toEqual([declined || undefined, '2.4.0'])
    expect([peers.declined, peers.release]).toEqual([undefined, undefined])
    expect(Object.values(own)).not.toContain(text)
  })

  it.each<any>(vectors.allow)('$entry allows $target: $allowed', ({ entry, target, allowed }) => {
    const { tracer } = recordingTracer({ handler: 'faber', allow: [entry] })
    expect(tracer.receiving({ '@id': 'ping-0001', '~trace': target }).traced).toBe(allowed)
  })

  it.each<any>(vectors.sampling)('hashes the thread id $threadId', ({ threadId, crc32: hash }) => {
    expect(crc32(threadId)).toBe(hash)
  })

  it.each<any>(vectors.causes)('cuts the error text $text', ({ text, cause }) => {
    expect(describeError(new Error(text), false)).toBe(cause)
  })
})
