import fc from 'fast-check'
import { expect, test } from 'vitest'
import { layOut } from './layout.ts'

const HANDLERS = ['a', 'b', 'constructor', '__proto__', 'e', 'f']
const boxes = HANDLERS.map((key, index) => ({ key, width: index % 2 ? 220 : 150, height: 52 }))
const handler = fc.constantFrom(...HANDLERS)

test('lays out any graph, with loops and replies, inside its bounds and with no node on another', () => {
  fc.assert(
    fc.property(fc.uniqueArray(fc.tuple(handler, handler), { selector: String, size: 'medium' }), (pairs) => {
      const { width, height, nodes, edges } = layOut(boxes, pairs)
      for (const { x, y } of [...nodes, ...edges]) expect(x > 0 && x < width && y > 0 && y < height).toBe(true)
      for (const { path } of edges) expect(path).toMatch(/^M[\d.,LC-]+$/)
      for (const a of nodes) {
        const touching = nodes.filter(
          (b) => Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < a.height / 2,
        )
        expect(touching).toEqual([a])
      }
    }),
    { numRuns: 20 },
  )
})

test('ends an edge that leads back at the earlier handler', () => {
  const { nodes, edges } = layOut(boxes.slice(0, 2), [['b', 'a']])
  expect(edges[0]!.path.endsWith(`${nodes[0]!.x + nodes[0]!.width / 2},${nodes[0]!.y}`)).toBe(true)
})
