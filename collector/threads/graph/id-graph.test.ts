import { expect, it } from 'vitest'
import { wireReport } from '../../../test/support/reports.ts'
import { fileBatch, type FiledBatch } from '../filing/filed-batch.ts'
import { fileRecord } from '../filing/filed-report.ts'
import { IdGraph } from './id-graph.ts'
import { SeenKeys } from './seen-keys.ts'

const batchOf = (...reports: object[]): FiledBatch =>
  fileBatch(reports.map((report) => fileRecord({ body: JSON.stringify(report), receivedAtMs: 1, imported: false })!))

function emptyGraph(): IdGraph {
  const seen = new SeenKeys({ minBytes: 1024 })
  seen.start(0)
  seen.finish()
  return new IdGraph(seen)
}

it.each([
  [true, ['reply']],
  [false, []],
])("takes a mediator's late report for ready only if its thread has ended: %s", (hasEnded, ready) => {
  const graph = emptyGraph()
  const first = batchOf(wireReport('reply', 'alice', { thread: 'thread' }))
  first.groups[0]!.hasEnded = hasEnded
  graph.add(first)
  graph.shrink([graph.peek('thread', 100)!], { isAwaited: true })

  expect(graph.add(batchOf(wireReport('reply.1', 'mediator')))).toEqual(ready)
  expect(graph.peek('reply', 100)?.map((node) => [node.id, node.read().length])).toEqual([
    ['thread', 1],
    ['reply', 1],
  ])
})

it("takes a long thread's last report for ready, although its reports are not kept", () => {
  const graph = emptyGraph()
  graph.add(batchOf(wireReport('thread.0', 'alice'), wireReport('thread', 'bob')))
  expect(graph.peek('thread', 1)).toBeUndefined()

  const last = batchOf(wireReport('ack', 'alice', { thread: 'thread' }))
  last.groups[0]!.hasEnded = true
  expect(graph.add(last)).toEqual(['thread'])
})
