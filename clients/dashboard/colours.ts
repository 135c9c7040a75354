/** Distinct on both a light and a dark page. There are as many as there can be lines in a plot. */
export const COLOURS = [
  '#2f7ed8',
  '#e8710a',
  '#1a9e6e',
  '#d6409f',
  '#8b6fe8',
  '#b59a00',
  '#17a2b8',
  '#e5484d',
];
export const AXIS_COLOUR = '#80868f';
export const GRID_COLOUR = '#80868f30';
