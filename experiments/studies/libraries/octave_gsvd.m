function [u, v, x, c, s] = octave_gsvd (a, b)
  [u, v, x, c, s] = gsvd (a, b);
end
