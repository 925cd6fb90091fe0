<script lang="ts">
  import { max } from 'd3-array'
  import { scaleSqrt } from 'd3-scale'
  import type { Edge, Routes } from '../../../collector/threads/totals/schemas.ts'
  import { counted, formatCount, formatShare, formatSpread } from '../format/quantity.ts'
  import { windowHref } from '../shell/time-window.ts'
  import { drawnPart, isMediator } from './drawn.ts'
  import { edgeHref } from './edge.ts'
  import { layOut, NODE_WIDTH, type Pair } from './layout.ts'

  const SMALLEST_ZOOM = 0.75
  const { routes }: { routes: Routes } = $props()
  let width = $state(0)
  let pointed = $state<{ from: string; to?: string }>()

  const { nodes, edges } = $derived(drawnPart(routes))
  // As text, so that the layout runs again only when it differs.
  const shape = $derived(JSON.stringify([nodes.map(({ handler }) => handler), edges.map(({ from, to }) => [from, to])]))
  const layout = $derived(layOut(...(JSON.parse(shape) as [string[], Pair[]])))
  const stroke = $derived(scaleSqrt([0, max(edges, ({ messages }) => messages) ?? 1], [0.6, 2.75]))

  function isDimmed({ from, to }: Edge): boolean {
    if (!pointed) return false
    return pointed.to ? pointed.from !== from || pointed.to !== to : pointed.from !== from && pointed.from !== to
  }

  function pointing(at: typeof pointed): Record<string, () => void> {
    const [enter, leave] = [() => void (pointed = at), () => void (pointed = undefined)]
    return { onpointerenter: enter, onfocus: enter, onpointerleave: leave, onblur: leave }
  }
</script>

<section class="card" aria-label="Graph of the routes">
  <div class="view" bind:clientWidth={width}>
    <div
      class="graph"
      style:width="{layout.width}px"
      style:height="{layout.height}px"
      style:zoom={Math.max(SMALLEST_ZOOM, Math.min(1, width / layout.width))}
    >
      <svg width={layout.width} height={layout.height} aria-hidden="true">
        {#each ['', 'error'] as tone (tone)}
          <marker
            id="head{tone}"
            refX="6"
            refY="3.5"
            markerWidth="7"
            markerHeight="7"
            markerUnits="userSpaceOnUse"
            orient="auto"
          >
            <path class="head" data-tone={tone} d="M0 0 7 3.5 0 7Z" />
          </marker>
        {/each}
        {#each edges as edge, index (index)}
          {@const tone = edge.errors > 0 ? 'error' : ''}
          <path
            class="edge"
            class:dimmed={isDimmed(edge)}
            data-tone={tone}
            d={layout.edges[index]?.path}
            stroke-width={stroke(edge.messages)}
            marker-end="url(#head{tone})"
          />
        {/each}
      </svg>
      {#each nodes as node, index (node.handler)}
        <a
          class="node"
          class:mediator={isMediator(node)}
          href={windowHref('/agents', { handler: node.handler })}
          title="{node.handler}: last to report on {counted(node.lastToReport, 'message')}"
          style:left="{layout.nodes[index]?.x}px"
          style:top="{layout.nodes[index]?.y}px"
          style:width="{NODE_WIDTH}px"
          style:height="{layout.nodes[index]?.height}px"
          {...pointing({ from: node.handler })}
        >
          <strong class="clip">{node.handler}</strong>
          <span class="clip muted">
            {isMediator(node) ? 'mediator' : counted(node.threads, 'thread')}
            {#if node.errors}· <span class="ink" data-tone="error">{counted(node.errors, 'error')}</span>
            {:else if node.queued}· <span class="ink" data-tone="stalled">{formatCount(node.queued)} queued</span>{/if}
          </span>
        </a>
      {/each}
      {#each edges as edge, index (index)}
        <a
          class="label number"
          class:dimmed={isDimmed(edge)}
          href={edgeHref(edge)}
          style:left="{layout.edges[index]?.x}px"
          style:top="{layout.edges[index]?.y}px"
          {...pointing(edge)}
        >
          <span class="unseen-label">{edge.from} to {edge.to}:</span>
          <strong>{formatCount(edge.messages)}</strong>
          {#if edge.errors}<span class="ink" data-tone="error">{formatShare(edge.errors, edge.messages)} err</span>{/if}
          {#if edge.transit}<span class="muted">{formatSpread(edge.transit.p50Ms, edge.transit.p95Ms)}</span>{/if}
        </a>
      {/each}
    </div>
  </div>
  <footer class="muted small">
    {#if edges.length === 0}
      No message was reported by two agents, so there is no route to draw between them.
    {:else}
      On each edge: messages, the share that failed on arrival, and transit p50 / p95.
    {/if}
    {#if routes.truncated || nodes.length < routes.nodes.length || edges.length < routes.edges.length}
      <span class="push">Only the busiest {nodes.length} agents and {edges.length} routes are drawn.</span>
    {/if}
  </footer>
</section>

<style>
  .view {
    display: grid;
    min-height: 240px;
    overflow-x: auto;
  }

  .graph {
    position: relative;
    margin: auto;
  }

  svg {
    display: block;
  }

  .edge {
    fill: none;
    stroke: var(--fill);
  }

  .head {
    fill: var(--fill);
  }

  .edge.dimmed {
    opacity: 0.15;
  }

  a {
    position: absolute;
    display: grid;
    align-content: center;
    background: var(--surface);
    text-align: center;
    text-decoration: none;
    translate: -50% -50%;
  }

  .node {
    padding: 0 8px;
    border: 1px solid var(--line-strong);
    border-radius: 9px;
    box-shadow: 0 1px 3px #0000000f;
  }

  .node > span {
    font-size: 11.5px;
  }

  .mediator {
    border-color: var(--handling);

    background: var(--accent-wash);
  }

  .label {
    display: flex;
    gap: 6px;
    padding: 1px 6px;
    border: 1px solid var(--line);
    border-radius: 9px;
    font-size: 11px;
    line-height: 14px;
  }

  .label > span:not(:first-child) {
    padding-left: 6px;
    border-left: 1px solid var(--line-strong);
  }

  .label.dimmed {
    border-color: transparent;
    color: var(--muted);
  }

  a:hover {
    border-color: var(--accent);
  }
</style>
