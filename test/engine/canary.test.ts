import { readFileSync } from 'node:fs'
import { expect, onTestFinished, test } from 'vitest'
import { parse } from 'yaml'
import { MINUTE_MS } from '../../collector/base/clock.ts'
import { startTestEngine } from '../support/engine.ts'
import { wireReport } from '../support/reports.ts'

const manual = parse(/```yaml\n([^`]+)```/.exec(readFileSync('docs/watching.md', 'utf8'))![1]!)
const ping = (id: string) => wireReport(`${id}.0`, 'canary', { type: 'trust_ping/1.0/ping', outcome: 'OK (delivered)' })
const answer = (id: string) =>
  wireReport(`${id}-r`, 'canary', { thread: id, type: 'trust_ping/1.0/ping_response', atMs: 50 })

test('the manual’s canary alerts when an answer does not come back, and when the pings stop', async () => {
  const running = await startTestEngine(manual)
  onTestFinished(() => running.stop())
  const firing = async () =>
    (await running.get('/api/alerts?state=firing')).alerts
      .map(({ rule, count }: { rule: string; count: number }) => `${rule} ${count}`)
      .sort()

  await running.post([ping('answered'), answer('answered'), ping('lost')])
  running.clock.advance(1.5 * MINUTE_MS)
  await expect.poll(firing).toEqual(['canary 1'])
  running.clock.advance(2 * MINUTE_MS)
  await expect.poll(firing).toEqual(['canary 1', 'canary-stopped 1'])
})
