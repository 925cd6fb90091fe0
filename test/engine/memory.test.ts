import { expect, it, onTestFinished } from 'vitest'
import { startTestEngine } from '../support/engine.ts'
import { wireReport } from '../support/reports.ts'

it('has embedded ClickHouse refuse a query that would pass its share of the limit, and goes on storing', async () => {
  const running = await startTestEngine({ 'memory-limit': '2GB' })
  onTestFinished(() => running.stop())
  // This pool has no limit of its own. The values would take 2 GB.
  const greedy = 'SELECT length(range(number + 250000000)) FROM numbers(1) WHERE NOT ignore(range(number + 250000000))'
  await expect(running.store.background.rows(greedy)).rejects.toThrow(
    /\(total\) memory limit exceeded.*maximum: 1.00 GiB/,
  )
  await running.post([wireReport('after', 'bob')])
  expect(await running.get('/api/stats')).toEqual({ reports: 1, threads: 1, backlog: 0 })
})
