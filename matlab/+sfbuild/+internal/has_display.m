function answer = has_display()
if sfbuild.internal.is_octave()
    answer = have_window_system();
else
    answer = usejava('desktop') || feature('ShowFigureWindows');
end
end
