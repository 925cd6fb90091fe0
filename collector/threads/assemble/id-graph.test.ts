import { expect, it } from 'vitest'
import { wireReport } from '../../../test/support/reports.ts'
import { fileBatch, type FiledBatch } from './filed-batch.ts'
import { fileRecord } from './filed-report.ts'
import { IdGraph } from './id-graph.ts'
import { SeenKeys } from './seen-keys.ts'

const batchOf = (...reports: object[]): FiledBatch =>
  fileBatch(reports.map((report) => fileRecord({ body: JSON.stringify(report), receivedAtMs: 1, imported: false })!))

it.each([
  [true, ['reply']],
  [false, []],
])("takes a mediator's late report for ripe only if its thread has ended: %s", (hasEnded, ripe) => {
  const seen = new SeenKeys(1024)
  seen.start(0)
  seen.finish()
  const graph = new IdGraph(seen)
  const first = batchOf(wireReport('reply', 'alice', { thread: 'thread' }))
  first.lots[0]!.hasEnded = hasEnded
  graph.add(first)
  graph.shrink([graph.peek('thread', 100)!], { isAwaited: true })

  expect(graph.add(batchOf(wireReport('reply.1', 'mediator')))).toEqual(ripe)
  expect(graph.peek('reply', 100)?.map((node) => [node.id, node.read().length])).toEqual([
    ['thread', 1],
    ['reply', 1],
  ])
})
