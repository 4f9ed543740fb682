use: student_t
