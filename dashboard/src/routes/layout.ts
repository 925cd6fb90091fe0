import { Graph, layout } from '@dagrejs/dagre'
import { group, max } from 'd3-array'
import { curveBumpX, line } from 'd3-shape'

const LABEL = { width: 128, height: 18 }
const LOOP = { halfWidth: 60, depth: 24 }
/** The room that each edge gets on the side of a node. */
const PORT_PX = 9

export type Pair = [from: string, to: string]

export interface Box {
  key: string
  width: number
  /** It grows if its edges need more room. */
  height: number
}

interface Point {
  x: number
  y: number
}

export interface Layout {
  width: number
  height: number
  /** Centres, in the order given. */
  nodes: (Point & { width: number; height: number })[]
  /** With the centres of their labels. */
  edges: (Point & { path: string })[]
}

const curve = line<Point>(
  ({ x }) => x,
  ({ y }) => y,
).curve(curveBumpX)

/** Left to right in the order of `boxes`. An edge that leads back is laid out as if it led onwards. */
export function layOut(boxes: Box[], pairs: Pair[]): Layout {
  const keys = boxes.map(({ key }) => key)
  // Dagre keys plain objects by node name, so a handler's own name can't be one.
  const links = pairs.map(([from, to], index) => {
    const ends = [keys.indexOf(from), keys.indexOf(to)] as const
    return { v: `n${Math.min(...ends)}`, w: `n${Math.max(...ends)}`, name: `e${index}`, isBack: ends[0] > ends[1] }
  })
  const sides = { v: group(links, ({ v }) => v), w: group(links, ({ w }) => w) }

  const graph = new Graph({ multigraph: true })
  graph.setGraph({ rankdir: 'LR', nodesep: 20, edgesep: 5, ranksep: 96, marginx: 24, marginy: 24 })
  for (const [index, { width, height }] of boxes.entries()) {
    const id = `n${index}`
    const ports = Math.max(sides.v.get(id)?.length ?? 0, sides.w.get(id)?.length ?? 0)
    graph.setNode(id, { width, height: Math.max(height, 16 + ports * PORT_PX) })
  }
  for (const link of links) graph.setEdge(link, { ...LABEL, labelpos: 'c' })
  layout(graph)
  const nodes = boxes.map((_, index) => graph.node(`n${index}`) as Layout['nodes'][number])
  const columnWidth = (x: number): number => max(nodes, (node) => (Math.abs(node.x - x) < 1 ? node.width : 0)) ?? 0

  type Link = (typeof links)[number]
  const placed = (link: Link): Point & { points: Point[] } => graph.edge(link) as Point & { points: Point[] }

  /** Edges meet a node's side in the order in which they come, so that they don't cross there. */
  function port(link: Link, end: 'v' | 'w'): Point {
    const heading = (each: Link): number => placed(each).points.at(end === 'v' ? 1 : -2)?.y ?? 0
    const side = sides[end].get(link[end])?.toSorted((a, b) => heading(a) - heading(b)) ?? []
    const { x, y, width } = graph.node(link[end]) as Layout['nodes'][number]
    return {
      x: x + (end === 'v' ? width : -width) / 2,
      y: y + (side.indexOf(link) - (side.length - 1) / 2) * PORT_PX,
    }
  }

  /** A message to oneself leaves the underside of its node, passes its label and comes back. */
  function loopOf(link: Link): string {
    const { x, y, height } = graph.node(link.v) as Layout['nodes'][number]
    const [side, turn] = [y + height / 2, y + height / 2 + (4 / 3) * LOOP.depth]
    return `M${x - LOOP.halfWidth},${side}C${x - LOOP.halfWidth},${turn},${x + LOOP.halfWidth},${turn},${x + LOOP.halfWidth},${side}`
  }

  function labelOf(link: Link): Point {
    const { x, y, height } = graph.node(link.v) as Layout['nodes'][number]
    return link.v === link.w ? { x, y: y + height / 2 + LOOP.depth } : { x: placed(link).x, y: placed(link).y }
  }

  function pathOf(link: Link): string {
    if (link.v === link.w) return loopOf(link)
    const [start, end] = [port(link, 'v'), port(link, 'w')]
    const { points } = placed(link)
    // Level wherever it passes a column of labels or nodes, and bent only in the space between them.
    const level = points.slice(1, -1).flatMap(({ x, y }, index) => {
      const half = (index % 2 === 0 ? LABEL.width - 24 : columnWidth(x)) / 2
      return [
        { x: x - half, y },
        { x: x + half, y },
      ]
    })
    const clear = (id: string, side: 1 | -1): number => {
      const { x } = graph.node(id) as Point
      return x + side * (columnWidth(x) / 2 + 9)
    }
    const all = [start, { ...start, x: clear(link.v, 1) }, ...level, { ...end, x: clear(link.w, -1) }, end]
    return curve(link.isBack ? all.toReversed() : all) ?? ''
  }

  const { width = 0, height = 0 } = graph.graph()
  return {
    width,
    height,
    nodes,
    edges: links.map((link) => ({ ...labelOf(link), path: pathOf(link) })),
  }
}
