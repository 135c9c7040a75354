/** Distinct on both a light and a dark page. There are as many as there can be clocks in a plot. */
export const COLOURS = [
  '#3b82f6',
  '#f0771a',
  '#12a574',
  '#d946a8',
  '#8b6fe8',
  '#b59a00',
  '#12a5bd',
  '#a0714f',
];
export const AXIS_COLOUR = '#7c8491';
export const GRID_COLOUR = '#7c849126';
export const FAULT_COLOUR = '#e5484d';
export const FONT_FAMILY = 'system-ui, "Liberation Sans", sans-serif';
