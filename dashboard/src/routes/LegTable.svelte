<script lang="ts">
  import type { Legs, Routes } from '../../../collector/threads/totals/schemas.ts'
  import { get } from '../api/client.ts'
  import { Query } from '../api/query.svelte.ts'
  import { formatCount, formatDuration, formatShare } from '../format/quantity.ts'
  import { address } from '../shell/address.svelte.ts'
  import { withQuery } from '../shell/href.ts'
  import { isPaused, windowQuery } from '../shell/time-window.ts'
  import Icon from '../ui/Icon.svelte'
  import Loaded from '../ui/Loaded.svelte'
  import Route from '../ui/Route.svelte'
  import { attemptsOn, failuresOn } from './failures.ts'
  import { edgeHref, nameOf } from './links.ts'

  const { routes }: { routes: Routes } = $props()
  const { sort, agents } = $derived(address.parameters)
  // The slowest leg may well be a small agent's, so a sorted table is never folded.
  const query = new Query(
    async (signal) => (sort || agents ? get<Legs>(withQuery('/api/legs', { ...windowQuery(), sort }), signal) : null),
    { liveMs: 5000, everyMs: 15_000, paused: isPaused },
  )
</script>

{#snippet sortable(key: string, label: string)}
  {@const isSorted = key === (sort ?? 'messages')}
  <th class="number" aria-sort={isSorted ? 'descending' : undefined}>
    <a class="row" href={address.with({ sort: key === 'messages' ? null : key })}>
      {#if isSorted}<Icon name="down" size={11} />{/if}{label}
    </a>
  </th>
{/snippet}

<Loaded {query} what="the legs">
  {#snippet children(all)}
    {@const crowd = all ? null : routes.crowd}
    {@const legs = all?.legs ?? routes.edges}
    {@const hasQueues = legs.some(({ queueing }) => queueing)}
    <div class="card">
      <table aria-label="Routes">
        <thead>
          <tr>
            <th class="leg">Route</th>
            {@render sortable('messages', 'Messages')}
            {@render sortable('errors', 'Errors')}
            <th class="number wide-only">Threads</th>
            <th class="number wide-only">Transit p50</th>
            {@render sortable('transit', 'Transit p95')}
            {#if hasQueues}{@render sortable('queueing', 'Queue p95')}{/if}
          </tr>
        </thead>
        <tbody>
          {#each legs as leg (JSON.stringify([leg.from, leg.to]))}
            <tr>
              <td class="leg">
                <a class="cover" href={edgeHref(leg, crowd)}>
                  <Route handlers={[nameOf(leg.from, crowd), nameOf(leg.to, crowd)]} />
                </a>
              </td>
              <td class="number">{formatCount(attemptsOn(leg))}</td>
              <td class="number ink" data-tone={failuresOn(leg) ? 'error' : ''}>
                {formatShare(failuresOn(leg), attemptsOn(leg))}
              </td>
              <td class="number wide-only">{formatCount(leg.threads)}</td>
              <td class="number wide-only">{formatDuration(leg.transit?.p50Ms)}</td>
              <td class="number">{formatDuration(leg.transit?.p95Ms)}</td>
              {#if hasQueues}<td class="number">{formatDuration(leg.queueing?.p95Ms)}</td>{/if}
            </tr>
          {/each}
        </tbody>
      </table>
      {#if routes.crowd !== null || agents || all?.truncated}
        <footer class="muted small">
          {#if all?.truncated}<span>These are the first {legs.length}.</span>{/if}
          {#if routes.crowd !== null || agents}
            <a class="link" href={address.with({ agents: agents ? null : 'all' })}>
              {agents ? 'Fold' : 'Unfold'} the small agents
            </a>
          {/if}
        </footer>
      {/if}
    </div>
  {/snippet}
</Loaded>

<style>
  th.number {
    width: clamp(96px, 9vw, 130px);
  }

  .number {
    padding-right: 16px;
  }

  th a {
    justify-content: end;
    gap: 4px;
  }

  th[aria-sort] {
    color: var(--text);
  }

  /* The route gets a line of its own, above its figures. */
  @media (width < 720px) {
    tr {
      display: flex;
      flex-wrap: wrap;
      padding: 6px 16px;
    }

    tr :is(th, td):nth-child(n) {
      flex: 1 1 20%;
      width: auto;
      min-width: 0;
      padding: 2px 0;
    }

    tr td.leg:nth-child(n) {
      flex-basis: 100%;
    }

    th.leg {
      display: none;
    }
  }
</style>
