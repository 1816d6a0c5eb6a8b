! The pressure in a sealed vessel of steam as it is heated, by Newton's method on the table.
! Build: cc -O2 -c water.c && gfortran water.f90 examples/water_table/vessel.f90 water.o -o vessel
program vessel
  use water_mod
  implicit none
  double precision, parameter :: density = 100  ! kg/m^3
  double precision :: state(water_inputs), y(water_outputs), dy(water_inputs, water_outputs)
  integer :: kelvin, step

  state(2) = 2d7
  do kelvin = 700, 900, 100
    state(1) = kelvin
    do step = 1, 8
      if (water_gradient(state, y, dy) /= 0) error stop "outside the table"
      state(2) = state(2) - (y(1) - density) / dy(2, 1)
    end do
    print "(i0, ' K: ', f0.2, ' MPa')", kelvin, state(2) / 1d6
  end do
end program
