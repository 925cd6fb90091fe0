<script lang="ts">
  import { max } from 'd3-array'
  import { scaleSqrt } from 'd3-scale'
  import type { Routes } from '../../../collector/threads/totals/schemas.ts'
  import { counted, formatShare } from '../format/quantity.ts'
  import { address } from '../shell/address.svelte.ts'
  import AgentNode from './AgentNode.svelte'
  import { failuresOn } from './failures.ts'
  import FoldedNode from './FoldedNode.svelte'
  import PeerNode from './PeerNode.svelte'
  import RouteLabel from './RouteLabel.svelte'
  import { drawingOf, type GraphLink, type GraphNode } from './drawn.ts'
  import { layOut, type Box, type Pair } from './layout.ts'
  import type { SortedPeers } from './peers.ts'

  const SMALLEST_ZOOM = 0.75
  const AGENT_SIZE = { width: 164, height: 52 }
  const PEER_SIZE = { width: 256, height: 68 }
  /** An endpoint's name takes as many lines as it needs. */
  const PEER_LINE = { letters: 28, height: 18 }
  /** How far each of a selected edge's directions moves from its middle. */
  const APART_PX = 4

  const { routes, peers, isUnfolded }: { routes: Routes; peers: SortedPeers; isUnfolded: boolean } = $props()
  let view: HTMLElement
  let width = $state(0)
  /** The key of a node or of a link. */
  let pointed = $state<string>()

  const { nodes, links, isPartial } = $derived(drawingOf(routes, peers))
  // As text, so that the layout runs again only when it differs.
  const shape = $derived(
    JSON.stringify([
      nodes.map((node) => ({ key: node.key, ...sizeOf(node) })),
      links.map(({ from, to }) => [from, to]),
    ]),
  )
  const layout = $derived(layOut(...(JSON.parse(shape) as [Box[], Pair[]])))
  const volumeOf = (link: GraphLink): number =>
    link.kind === 'peer' ? link.threads : link.there.messages + (link.back?.messages ?? 0)
  const stroke = $derived(scaleSqrt([0, max(links, volumeOf) ?? 1], [0.8, 2.75]))
  const selected = $derived(links.find(({ key }) => key === address.parameters.edge)?.key)

  // On a narrow screen the endpoints are out of view, so the graph scrolls to one that has gone silent.
  const silent = $derived(peers.drawn.find(({ condition }) => condition === 'silent')?.endpoint)
  $effect(() => {
    const node = silent && width ? view.querySelector('.silent') : null
    if (node) view.scrollLeft += node.getBoundingClientRect().right + 16 - view.getBoundingClientRect().right
  })

  function sizeOf(node: GraphNode): Omit<Box, 'key'> {
    if (node.kind === 'agent') return AGENT_SIZE
    const moreLines = node.kind === 'peer' ? Math.floor(node.peer.endpoint.length / PEER_LINE.letters) : 0
    return { ...PEER_SIZE, height: PEER_SIZE.height + moreLines * PEER_LINE.height }
  }

  function isDimmed({ key, from, to }: GraphLink): boolean {
    const lit = pointed ?? selected
    return lit !== undefined && key !== selected && ![key, from, to].includes(lit)
  }

  function select(key: string | null): void {
    address.change({ edge: key }, { replace: true })
  }

  function pointing(key: string): Record<string, () => void> {
    const [enter, leave] = [() => void (pointed = key), () => void (pointed = undefined)]
    return { onpointerenter: enter, onfocusin: enter, onpointerleave: leave, onfocusout: leave }
  }
</script>

<svelte:window onkeydown={(event) => event.key === 'Escape' && selected && select(null)} />

{#snippet line(link: GraphLink, d: string | undefined, heads: ('start' | 'end')[], isBad: boolean, shift = 0)}
  {@const tone = isBad ? 'error' : ''}
  <path
    class="edge"
    class:unseen={link.kind === 'peer'}
    class:dimmed={isDimmed(link)}
    data-tone={tone}
    {d}
    transform="translate(0 {shift})"
    stroke-width={shift ? 1.5 : stroke(volumeOf(link))}
    marker-start={heads.includes('start') ? `url(#head${tone})` : undefined}
    marker-end={heads.includes('end') ? `url(#head${tone})` : undefined}
  />
{/snippet}

<section class="card" aria-label="Graph of the routes">
  <div class="view" bind:this={view} bind:clientWidth={width}>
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
            orient="auto-start-reverse"
          >
            <path class="head" data-tone={tone} d="M0 0 7 3.5 0 7Z" />
          </marker>
        {/each}
        {#each links as link, index (link.key)}
          {@const path = layout.edges[index]?.path}
          {#if link.kind === 'peer'}
            {@render line(link, path, ['end'], link.isSilent || link.failed > 0)}
          {:else if !link.back}
            {@render line(link, path, ['end'], failuresOn(link.there) > 0)}
          {:else if link.key === selected}
            {@render line(link, path, ['end'], failuresOn(link.there) > 0, -APART_PX)}
            {@render line(link, path, ['start'], failuresOn(link.back) > 0, APART_PX)}
          {:else}
            {@render line(link, path, ['start', 'end'], failuresOn(link.there) + failuresOn(link.back) > 0)}
          {/if}
        {/each}
      </svg>
      {#each nodes as node, index (node.key)}
        {@const box = layout.nodes[index]}
        <div
          class="placed"
          style:left="{box?.x}px"
          style:top="{box?.y}px"
          style:width="{box?.width}px"
          style:height="{box?.height}px"
          {...pointing(node.key)}
        >
          {#if node.kind === 'agent'}
            <AgentNode agent={node.agent} crowd={routes.crowd} />
          {:else if node.kind === 'peer'}
            <PeerNode peer={node.peer} />
          {:else}
            <FoldedNode peers={node.peers} {isUnfolded} />
          {/if}
        </div>
      {/each}
      {#each links as link, index (link.key)}
        {@const { x = 0, y = 0 } = layout.edges[index] ?? {}}
        {@const isSelected = link.key === selected}
        <div
          class="placed"
          class:muted={isDimmed(link)}
          class:raised={isSelected}
          class:low={y > layout.height / 2}
          style:left="{x}px"
          style:top="{y}px"
          {...pointing(link.key)}
        >
          {#if link.kind === 'peer'}
            <span class="edge-label muted" aria-hidden="true">
              {counted(link.threads, 'thread')}
              {#if link.failed}<span class="ink" data-tone="error">
                  {formatShare(link.failed, link.threads)} err
                </span>{/if}
            </span>
          {:else}
            <RouteLabel
              there={link.there}
              back={link.back}
              crowd={routes.crowd}
              {isSelected}
              ontoggle={() => select(isSelected ? null : link.key)}
            />
          {/if}
        </div>
      {/each}
    </div>
  </div>
  <footer class="muted small">
    {#if links.some(({ kind }) => kind === 'route')}
      <span>
        On an edge: messages, the share that failed on arrival, and p50 / p95 of transit the slower way, or of the wait
        in a queue if that is longer.
      </span>
    {:else if peers.drawn.length === 0}
      <span>No message was reported by two agents, so there is no route to draw between them.</span>
    {/if}
    {#if peers.drawn.length > 0}<span>A dashed node is an endpoint that no traced agent answers for.</span>{/if}
    {#if isPartial}<span class="push">Only the busiest agents and routes are drawn.</span>{/if}
  </footer>
</section>

<style>
  .view {
    display: grid;
    min-height: 260px;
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

  .unseen {
    stroke-dasharray: 5 4;
  }

  .dimmed {
    opacity: 0.15;
  }

  .placed {
    position: absolute;
    translate: -50% -50%;
  }

  .raised {
    z-index: 1;
  }
</style>
