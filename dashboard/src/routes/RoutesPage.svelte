<script lang="ts">
  import type { Routes } from '../../../collector/threads/totals/schemas.ts'
  import { queryWindow } from '../api/window-query.ts'
  import { formatCount, formatDuration, formatShare } from '../format/quantity.ts'
  import Heading from '../ui/Heading.svelte'
  import LiveButton from '../ui/LiveButton.svelte'
  import Loaded from '../ui/Loaded.svelte'
  import NothingInWindow from '../ui/NothingInWindow.svelte'
  import Route from '../ui/Route.svelte'
  import TimeWindow from '../ui/TimeWindow.svelte'
  import RouteGraph from './RouteGraph.svelte'
  import { edgeHref } from './edge.ts'

  const query = queryWindow<Routes>('/api/routes')
</script>

<Heading title="Routes" about="Who sends to whom, and through which mediators."><TimeWindow /><LiveButton /></Heading>

<Loaded {query} what="the routes">
  {#snippet children(routes)}
    {#if routes.nodes.length === 0}
      <NothingInWindow title="No routes" />
    {:else}
      <RouteGraph {routes} />
    {/if}
    {#if routes.edges.length > 0}
      <div class="card">
        <table aria-label="Routes">
          <thead>
            <tr>
              <th>Route</th>
              <th class="number">Messages</th>
              <th class="number">Errors</th>
              <th class="number wide-only">Threads</th>
              <th class="number wide-only">Transit p50</th>
              <th class="number wide-only">Transit p95</th>
            </tr>
          </thead>
          <tbody>
            {#each routes.edges as edge (JSON.stringify([edge.from, edge.to]))}
              <tr>
                <td><a class="cover" href={edgeHref(edge)}><Route handlers={[edge.from, edge.to]} /></a></td>
                <td class="number">{formatCount(edge.messages)}</td>
                <td class="number ink" data-tone={edge.errors ? 'error' : ''}>
                  {formatShare(edge.errors, edge.messages)}
                </td>
                <td class="number wide-only">{formatCount(edge.threads)}</td>
                <td class="number wide-only">{formatDuration(edge.transit?.p50Ms)}</td>
                <td class="number wide-only">{formatDuration(edge.transit?.p95Ms)}</td>
              </tr>
            {/each}
          </tbody>
        </table>
      </div>
    {/if}
  {/snippet}
</Loaded>

<style>
  th.number {
    width: clamp(76px, 9vw, 130px);
  }

  .number {
    padding-right: 16px;
  }
</style>
