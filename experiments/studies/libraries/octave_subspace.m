function largest = octave_subspace (a, b)
  largest = subspace (a, b);
end
