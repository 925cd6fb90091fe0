<script lang="ts">
  import { greatest, sum } from 'd3-array'
  import type { Edge } from '../../../collector/threads/totals/schemas.ts'
  import { formatCount, formatShare, formatSpread } from '../format/quantity.ts'
  import Icon from '../ui/Icon.svelte'
  import Route from '../ui/Route.svelte'
  import { attemptsOn, failuresOn } from './failures.ts'
  import { edgeHref, nameOf } from './links.ts'

  interface Props {
    there: Edge
    back: Edge | undefined
    isSelected: boolean
    ontoggle: () => void
  }

  const { there, back, isSelected, ontoggle }: Props = $props()
</script>

{#snippet figures(edges: Edge[])}
  {@const messages = sum(edges, attemptsOn)}
  {@const errors = sum(edges, failuresOn)}
  {@const transit = greatest(edges, (edge) => edge.transit?.p95Ms ?? -1)?.transit}
  <strong>{formatCount(messages)}</strong>
  {#if errors}<span class="ink figure" data-tone="error">{formatShare(errors, messages)} err</span>{/if}
  {#if transit}<span class="muted figure">{formatSpread(transit.p50Ms, transit.p95Ms)}</span>{/if}
{/snippet}

{#if back}
  <button class="edge-label" aria-expanded={isSelected} onclick={ontoggle}>
    <span class="unseen-label">{nameOf(there.from)} and {nameOf(there.to)}, both ways:</span>
    <span class="muted"><Icon name="both" size={11} /></span>
    {@render figures([there, back])}
  </button>
  {#if isSelected}
    <div class="card divided directions">
      {#each [there, back] as edge (edge.from)}
        {@const href = edgeHref(edge)}
        <svelte:element this={href ? 'a' : 'div'} class="direction" {href}>
          <Route handlers={[nameOf(edge.from), nameOf(edge.to)]} />
          <span class="row number">{@render figures([edge])}</span>
        </svelte:element>
      {/each}
    </div>
  {/if}
{:else}
  {@const href = edgeHref(there)}
  <svelte:element this={href ? 'a' : 'div'} class="edge-label" {href}>
    <span class="unseen-label">{nameOf(there.from)} to {nameOf(there.to)}:</span>
    {@render figures([there])}
  </svelte:element>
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
