function testbed_serve (marker)
  % Answer requests on standard input until it ends. process.py describes the messages.
  mlock ();
  crash_dumps_octave_core (false);
  sigterm_dumps_octave_core (false);
  sighup_dumps_octave_core (false);
  loaded = "";
  while (true)
    % fgetl would wait for the character after the line, so each request starts with its length.
    count = str2double (fread (stdin, [1, 12], "char=>char"));
    if (isnan (count))
      return;
    endif
    request = ostrsplit (fread (stdin, [1, count], "char=>char"), "\n");
    [folder, version, name, results] = request{1:4};
    try
      cd (folder);
      if (! strcmp (loaded, version))
        clear -f;
        rehash ();
        loaded = version;
      endif
      reply = answer (name, str2double (results), request(5:end));
    catch failure
      reply = ["error " describe(failure)];
    end_try_catch
    fputs (stdout, [marker reply "\n"]);
    fflush (stdout);
  endwhile
endfunction

function reply = answer (name, count, lines)
  if (count == 0)
    values = {nargin(name), nargout(name)};
  else
    inputs = cellfun (@decode, lines, "UniformOutput", false);
    values = cell (1, count);
    [values{:}] = feval (name, inputs{:});
  endif
  reply = ["ok " strjoin(cellfun (@encode, values, "UniformOutput", false), ";")];
endfunction

function text = describe (failure)
  text = regexprep (failure.message, '\s+', " ");
  for frame = failure.stack(:)'
    if (strncmp (frame.file, pwd (), length (pwd ())))
      [~, file] = fileparts (frame.file);
      text = sprintf ("%s (at %s.m:%d)", text, file, frame.line);
      return;
    endif
  endfor
endfunction

function x = decode (line)
  words = ostrsplit (line, " ");
  shape = str2double (words(3:4));
  x = zeros (shape);
  if (! isempty (x))
    values = base64_decode (words{5});
    x = reshape (values(1:numel (x)), shape);
    if (strcmp (words{2}, "complex"))
      x = complex (x, reshape (values(numel (x) + 1:end), shape));
    endif
  endif
  if (strcmp (words{1}, "single"))
    x = single (x);
  endif
endfunction

function line = encode (x)
  if (! (isnumeric (x) || islogical (x)) || ndims (x) > 2)
    line = "other";
    return;
  endif
  values = double (full (x)(:));
  field = "real";
  if (iscomplex (x))
    values = [real(values); imag(values)];
    field = "complex";
  endif
  data = "";
  if (! isempty (values))
    data = base64_encode (values);
  endif
  line = sprintf ("%s %s %d %d %s", class (x), field, rows (x), columns (x), data);
endfunction
