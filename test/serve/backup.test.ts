import { execFileSync } from 'node:child_process'
import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, it, onTestFinished } from 'vitest'
import { HOUR_MS } from '../../collector/base/clock.ts'
import { DAY_MS } from '../../protocol/time.ts'
import { failure } from '../alerts/alerting.ts'
import { startCollector, temporaryFolder } from '../support/collector.ts'
import { createCollectorClock } from '../support/collector-clock.ts'
import { runCommand } from '../support/command.ts'
import { listAll, timeless } from '../support/reading.ts'
import { wireReport } from '../support/reports.ts'

it('restores threads from an export, and everything from a copy of the data folder, with its retention', async () => {
  const folder = temporaryFolder()
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const clock = createCollectorClock()
  onTestFinished(clock.remove)
  clock.set(-60 * DAY_MS)
  const [original, empty] = await Promise.all([
    startCollector({ args: ['--retention', '1y'], env: clock.env }),
    startCollector(),
  ])
  onTestFinished(() => empty.stop())
  await original.post([
    wireReport('a.0', 'alice'),
    wireReport('a', 'bob'),
    wireReport('b', 'bob', { outcome: 'ERR (broken)' }),
  ])
  await original.settle()
  const threads = await listAll(original)
  const { alerts } = await original.get('/api/alerts')
  expect([threads.length, alerts.length]).toEqual([2, 1])

  const file = join(folder, 'reports.ndjson.gz')
  writeFileSync(file, gzipSync((await runCommand(['export', '--url', original.url])).stdout))
  await original.kill()
  execFileSync('cp', ['-a', original.data, join(folder, 'copy')])
  await original.stop()

  await runCommand(['import', file, '--url', empty.url])
  expect((await listAll(empty)).map(timeless)).toEqual(threads.map(timeless))

  const restored = await startCollector({ data: join(folder, 'copy') })
  onTestFinished(() => restored.stop())
  expect(await listAll(restored)).toEqual(threads)
  expect(restored.output()).toContain('Reports are kept for 1y')
  expect((await restored.get('/api/alerts')).alerts).toMatchObject([{ id: alerts[0].id, count: 1 }])
  await restored.post(wireReport('c', 'bob'))
  expect((await restored.settle()).threads).toBe(3)
})

it('loses and hides nothing by one start with a fast clock', async () => {
  const clock = createCollectorClock()
  let collector = await startCollector({ args: ['--retention', '2h'], env: clock.env })
  onTestFinished(() => collector.stop().then(clock.remove))
  await collector.post(wireReport('before', 'bob'))
  await collector.settle()
  await collector.kill()

  clock.set(9 * HOUR_MS)
  collector = await collector.restart()
  await expect.poll(collector.output).toContain('The clock has moved on by 9h')
  expect((await collector.get('/readyz')).warnings).toEqual([expect.stringContaining('(1 so far)')])
  await collector.kill()

  clock.set(0)
  collector = await collector.restart()
  await collector.post(failure('after', 'bob'))
  await collector.settle()
  expect((await listAll(collector)).map(({ id }) => id)).toEqual(['after', 'before'])
  expect(await collector.get('/api/threads/after')).toMatchObject({ status: 'error' })
  expect((await collector.get('/api/alerts')).alerts).toMatchObject([{ state: 'firing' }])
  expect((await collector.get('/readyz')).warnings).toEqual([])
  expect(collector.output()).toContain('The clock has gone back by 9h')
})
