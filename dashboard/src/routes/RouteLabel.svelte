<script lang="ts">
  import { greatest, sum } from 'd3-array'
  import type { Edge } from '../../../collector/threads/totals/schemas.ts'
  import { formatCount, formatShare, formatSpread } from '../format/quantity.ts'
  import Icon from '../ui/Icon.svelte'
  import Route from '../ui/Route.svelte'
  import { attemptsOn, failuresOn } from './failures.ts'
  import { edgeHref, nameOf, type Crowd } from './links.ts'

  interface Props {
    there: Edge
    back: Edge | undefined
    crowd: Crowd
    isSelected: boolean
    ontoggle: () => void
  }

  const { there, back, crowd, isSelected, ontoggle }: Props = $props()
</script>

{#snippet figures(edges: Edge[])}
  {@const messages = sum(edges, attemptsOn)}
  {@const errors = sum(edges, failuresOn)}
  {@const transit = greatest(edges, (edge) => edge.transit?.p95Ms ?? -1)?.transit}
  {@const queueing = greatest(edges, (edge) => edge.queueing?.p95Ms ?? -1)?.queueing}
  <strong>{formatCount(messages)}</strong>
  {#if errors}<span class="ink figure" data-tone="error">{formatShare(errors, messages)} err</span>{/if}
  {#if queueing && queueing.p95Ms > (transit?.p95Ms ?? 0)}
    <span class="muted figure">queue {formatSpread(queueing.p50Ms, queueing.p95Ms)}</span>
  {:else if transit}
    <span class="muted figure">{formatSpread(transit.p50Ms, transit.p95Ms)}</span>
  {/if}
{/snippet}

{#if back}
  <button class="edge-label" aria-expanded={isSelected} onclick={ontoggle}>
    <span class="unseen-label">{nameOf(there.from, crowd)} and {nameOf(there.to, crowd)}, both ways:</span>
    <span class="muted"><Icon name="both" size={11} /></span>
    {@render figures([there, back])}
  </button>
  {#if isSelected}
    <div class="card divided directions">
      {#each [there, back] as edge (edge.from)}
        <a class="direction" href={edgeHref(edge, crowd)}>
          <Route handlers={[nameOf(edge.from, crowd), nameOf(edge.to, crowd)]} />
          <span class="row number">{@render figures([edge])}</span>
        </a>
      {/each}
    </div>
  {/if}
{:else}
  <a class="edge-label" href={edgeHref(there, crowd)}>
    <span class="unseen-label">{nameOf(there.from, crowd)} to {nameOf(there.to, crowd)}:</span>
    {@render figures([there])}
  </a>
{/if}

<style>
  .figure {
    padding-left: 6px;
    border-left: 1px solid var(--line-strong);
  }

  [aria-expanded='true'] {
    border-color: var(--accent);
    background: var(--accent-wash);
  }

  .directions {
    position: absolute;
    top: calc(100% + 6px);
    left: 50%;
    width: max-content;
    max-width: 260px;
    border-color: var(--line-strong);
    box-shadow: var(--shadow);
    font-size: 11.5px;
    translate: -50%;
  }

  /* Low in the graph there is only room above. */
  :global(.low) > .directions {
    top: auto;
    bottom: calc(100% + 6px);
  }

  .direction {
    display: block;
    padding: 5px 10px;
    text-decoration: none;
    outline-offset: -2px;
  }

  .direction .row {
    gap: 6px;
  }

  a.direction:hover {
    background: var(--sunken);
  }
</style>
